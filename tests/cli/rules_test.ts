// Setting, trying, reviewing and reading rules from the command line.
// `test:executable` runs this file too, since `route test` loads the GraphQL parser as the proxy does.

import { deepEqual, equal, match } from "node:assert/strict";
import { loadConfig } from "../../mod.ts";
import { Sandbox } from "../support/sandbox.ts";

Deno.test("route add and route edit set rules, and an edit keeps the patterns that it does not name", async () => {
  await using box = new Sandbox();
  box.configure();
  const route = async () => (await loadConfig(box.path("cordon.toml"))).routes[0];
  const add = "route add --name git --host git.test --env-name KEY --protocol git --rate-limit 5/s,60/m".split(" ");
  await box.ok([...add, "--allow", "fetch", "--allow", "push refs/heads/a,b", "--ask", "delete **"]);
  await box.ok(["route", "edit", "git", "--allow", "lfs *", "--remove-rule", "delete **", "--default", "ask"]);
  const rules = { protocol: "git", allow: ["fetch", "push refs/heads/a,b", "lfs *"], ask: [], default: "ask" };
  deepEqual([(await route()).rules, (await route()).rate_limit], [rules, ["5/s", "60/m"]]);
  match(await box.ok("route show git"), /protocol = "git"[^]*"lfs \*"/);

  match((await box.cordon(["route", "edit", "git", "--deny", "push main"])).stderr, /--deny.*fits no git operation/s);
  match((await box.cordon("route edit git --remove-rule other")).stderr, /has no rule "other"/);
  deepEqual((await route()).rules, rules);
  const cleared = await box.cordon("route edit git --protocol= --allow= --ask= --default=");
  match(cleared.stderr, /now has no rules, so it allows everything/);
});

Deno.test("route test shows each operation in a body, with its verdict", async () => {
  await using box = new Sandbox();
  const secret = { source: "env", name: "KEY" };
  const aws = { type: "aws_sigv4", services: ["rds"], regions: ["eu-west-1"], secret };
  const graphql = { protocol: "graphql", allow: ["query *"], ask: ["mutation merge"] };
  box.configure({
    routes: [
      { name: "api", match: { host: "api.test" }, auth: { type: "bearer", secret }, rules: graphql },
      { name: "rds", match: { host: "rds.eu-west-1.amazonaws.com" }, auth: aws, rules: { protocol: "aws" } },
    ],
  });
  box.write("batch.json", JSON.stringify([{ query: "{ viewer }" }, { query: "mutation { merge }" }]));
  const asked = await box.ok("route test POST https://api.test/ --body batch.json");
  match(asked, /^decision +ask\n[^]*^operations +query viewer \(allow\)\n +mutation merge \(ask\)$/m);

  const denied = await box.cordon("route test POST https://rds.eu-west-1.amazonaws.com/ --body - --json", {
    input: "Action=DeleteDBInstance",
  });
  const { decision, operations, verdicts, status } = JSON.parse(denied.stdout);
  deepEqual([denied.code, decision, operations, verdicts, status], [
    1,
    "deny",
    ["rds DeleteDBInstance"],
    ["deny"],
    403,
  ]);
  match((await box.json("route test POST https://api.test/")).reason, /cannot judge this request/);
  match((await box.cordon("route test POST https://api.test/ --body absent")).stderr, /cannot read absent/);
});

Deno.test("logs shows a request's operations, unless they only repeat its method and path", async () => {
  await using box = new Sandbox();
  box.configure({ audit: { path: "audit.jsonl" } });
  const record = (more) => JSON.stringify({ time: "2026-01-01", method: "POST", host: "h", path: "/p", ...more });
  const many = { operations: [..."abcdef"].map((name) => `query ${name}\x1b`), more_operations: 2 };
  box.write("audit.jsonl", `${record({ operations: ["POST /p"] })}\n${record(many)}\n`);
  const [, plain, listed] = (await box.ok("logs")).split("\n");
  equal(plain.split(" ").at(-1), "h/p");
  match(listed, /h\/p {2}\[query a\\u001b, .*query e\\u001b and 3 more\]$/);
});
