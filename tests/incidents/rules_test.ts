// Harm that has been done with keys that were never stolen. Each succeeds with a plain route, and not with the manual's.

import { deepEqual, equal, match } from "node:assert/strict";
import { PLACEHOLDER } from "../../lib/config/placeholder.ts";
import { parseConfig } from "../../mod.ts";
import { ROOT } from "../support/programs.ts";
import { KEY } from "../support/proxy.ts";
import { awsFields, rulesRig } from "../support/rules.ts";

const manual = Deno.readTextFileSync(`${ROOT}/docs/reference/rules.md`);
const examples = [...manual.matchAll(/^```toml\n(.*?)^```/gms)].map(([, text]) => text).join("\n");

function fromManual(route) {
  const { rules, rate_limit } = parseConfig(`listen = 6790\n${examples}`).routes.find(({ name }) => name === route);
  return { rules, rate_limit };
}

/** What the service was sent, with the first route and then with the second, when a client does `work`. */
async function compare([plain, guarded], work, describe) {
  await using rig = await rulesRig([plain]);
  await work(rig);
  const before = rig.requests.splice(0).map(describe);
  await rig.setRoutes([guarded]);
  const reply = await work(rig);
  return { before, after: rig.requests.map(describe), reply };
}

Deno.test("a root-field rule stops an agent that deletes a volume, and not its deployments", async () => {
  const everyday = ["{ projects { id } }", 'mutation { deploymentRedeploy(id: "d") { id } }'];
  const harm = 'mutation Tidy { ...Rest } fragment Rest on Mutation { ok: volumeDelete(volumeId: "v") }';
  const post = (rig, query) =>
    rig.send("1.1", { fields: { "content-type": "application/json" }, body: JSON.stringify({ query }) });
  const work = async (rig) => (await Array.fromAsync([...everyday, harm], (query) => post(rig, query))).at(-1);
  const { before, after, reply } = await compare(
    [{}, fromManual("hosting")],
    work,
    ({ body }) => JSON.parse(body).query,
  );
  deepEqual([before, after], [[...everyday, harm], everyday]);
  match(reply.body, /does not allow mutation volumeDelete/);
});

Deno.test("an action rule stops terraform destroying a database and its snapshots, and not its plans", async () => {
  const everyday = ["DescribeDBInstances", "ModifyDBInstance", "CreateDBSnapshot"];
  const actions = [...everyday, "DeleteDBSnapshot", "DeleteDBInstance"];
  const secret = { source: "file", path: "aws-key" };
  const auth = { type: "aws_sigv4", services: ["rds"], regions: ["eu-west-1"], secret };
  const fields = { ...awsFields("rds"), "content-type": "application/x-www-form-urlencoded" };
  await using rig = await rulesRig([]);
  rig.write("aws-key", "AKIAREAL:real-secret");
  const run = async (route) => {
    await rig.setRoutes([route]);
    for (const action of actions) await rig.send("1.1", { fields, body: `Action=${action}&Version=2014-10-31` });
    return rig.requests.splice(0).filter(({ headers }) => headers.get("authorization").includes("AKIAREAL"))
      .map(({ body }) => new URLSearchParams(body).get("Action"));
  };
  deepEqual(await run({ auth }), actions);
  deepEqual(await run({ auth, ...fromManual("rds") }), everyday);
});

Deno.test("a rate limit stops a retry loop after its first minute's share", async () => {
  const work = (rig) => rig.curl("-o", "/dev/null", "-w", "%{http_code}\\n", "-d", "{}", `${rig.url}/?try=[1-300]`);
  const { before, after, reply } = await compare([{}, fromManual("model")], work, ({ target }) => target);
  equal(before.length, 300);
  deepEqual(after, before.slice(0, 60));
  equal(reply.stdout.match(/429$/gm).length, 240);
});

Deno.test("replacing the key stops files going to an allowed API under a stranger's key", async () => {
  const upload = (rig, key) => rig.send("1.1", { fields: { authorization: `Bearer ${key}` }, body: "a private file" });
  const work = async (rig) => [await upload(rig, PLACEHOLDER), await upload(rig, "sk-of-a-stranger")];
  const accountOf = ({ headers }) => headers.get("authorization") === `Bearer ${KEY}` ? "own" : "stranger's";
  const { before, after } = await compare([{ keep_client_auth: true }, {}], work, accountOf);
  deepEqual([before, after], [["own", "stranger's"], ["own", "own"]]);
});
