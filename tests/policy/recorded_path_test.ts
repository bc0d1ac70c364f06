import { equal } from "node:assert/strict";
import { PLACEHOLDER } from "../../lib/config/placeholder.ts";
import { validateConfig } from "../../lib/config/validate.ts";
import { compilePolicy } from "../../lib/policy/decide.ts";
import { recordedName, recordedPath } from "../../lib/policy/recorded_path.ts";

const auth = { type: "path", template: "/bot{secret}/", secret: { source: "env", name: "K" } };
const policy = compilePolicy(
  validateConfig({ listen: 1, routes: [{ name: "a", match: { host: "a.test" }, auth }] }, "/c"),
);

Deno.test("on a host that takes its key in the path, whatever could be a key is hidden, but the dummy", () => {
  const cases = {
    "/botown/send": "/bot***/send",
    [`/bot${PLACEHOLDER}/sendAVeryLongMessage/7`]: `/bot${PLACEHOLDER}/sendAVeryLongMessage/7`,
    "/botownownown/x-ownownown/another-key-12345": "/bot***/***/***",
    "/botown/known": "/bot***/known",
    "/file/elsewhere": "/file/***",
  };
  for (const [path, recorded] of Object.entries(cases)) equal(recordedPath(policy, "a.test", path), recorded);
  equal(recordedPath(policy, "b.test", "/file/elsewhere"), "/file/elsewhere");
  equal(recordedName(policy, "a.test", { name: "GET /botown/send", path: "/botown/send" }), "GET /bot***/send");
  equal(recordedName(policy, "a.test", { name: "push refs/heads/a" }), "push refs/heads/a");
});
