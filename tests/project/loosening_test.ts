import { deepEqual, match } from "node:assert/strict";
import { formatToml } from "../../lib/config/toml.ts";
import { changesBetween } from "../../lib/project/approval/changes.ts";
import { describeChanges } from "../../lib/project/approval/describe.ts";
import { loosenings } from "../../lib/project/approval/loosening.ts";
import { parseConfig } from "../../mod.ts";

const RULES = { allow: ["GET /a"], ask: ["PUT /a"], deny: ["DELETE /a"] };
const ofRules = (changes) => loosenings({ rules: RULES }, { rules: changes && { ...RULES, ...changes } });
const ofRates = (before, after) => loosenings({ rate_limit: before }, { rate_limit: after });

Deno.test("each way to loosen rules is named", () => {
  const cases = {
    "no longer has rules, so everything is allowed": undefined,
    "reads requests as aws, not http": { protocol: "aws" },
    "has default ask, not deny": { default: "ask" },
    'no longer denies "DELETE /a"': { deny: [], ask: ["PUT /a", "DELETE /a"] },
    'no longer asks about "PUT /a"': { ask: [] },
    'now asks about "PUT /b", where the default denied it': { ask: ["PUT /a", "PUT /b"] },
    'now allows "GET /**"': { allow: ["GET /**"] },
    'now allows "PUT /a" without asking': { always: ["PUT /a"] },
  };
  for (const [line, changes] of Object.entries(cases)) deepEqual(ofRules(changes), [line]);
  deepEqual(ofRates("60/m", undefined), ["is no longer limited to 60/m, but has no limit"]);
  deepEqual(ofRates(["5/s", "60/m"], "2/s"), ["is no longer limited to 60/m, but has 2/s"]);
});

Deno.test("tightening is not called loosening", () => {
  deepEqual(ofRules({ allow: [], ask: ["GET /a"], deny: ["DELETE /a", "PUT /a"], default: "deny" }), []);
  deepEqual(loosenings({}, { rules: RULES, rate_limit: "1/s" }), []);
  for (const rate of ["59/m", "60/h", "1/s"]) deepEqual(ofRates("60/m", rate), []);
});

Deno.test("a review lists what is loosened ahead of the changed keys", () => {
  const auth = { type: "bearer", secret: { source: "env", name: "KEY" } };
  const config = (name, rules) =>
    parseConfig(formatToml({ listen: 6790, routes: [{ name, match: { host: "a.test" }, auth, rules }] }));
  const review = (after) => describeChanges(changesBetween(config("a", RULES), after)).join("\n");
  match(
    review(config("a", { ...RULES, deny: [] })),
    /^Rules that are loosened:\n {2}route a no longer denies.*\nWhere/,
  );
  match(review(config("b", {})), /^Rules that are loosened:\n {2}route a is removed/);
  match(review(config("a", { ...RULES, allow: [] })), /^Where secrets go/);
});
