// Renewal, rotation and back-off, as a running proxy shows them.

import { deepEqual, equal, match, ok } from "node:assert/strict";
import { sleep } from "../../lib/base/time.ts";
import { startKeyring } from "../support/keyring.ts";
import { eventually } from "../support/programs.ts";
import { errorOf, get, KEY, Rig } from "../support/proxy.ts";

/** A running proxy with one route. `sent` makes a request, and gives the key that went out or else the refusal. */
async function serve(rig, secret) {
  rig.api = rig.upstream();
  rig.configure({ routes: [rig.route({ auth: { type: "bearer", secret } })] });
  const proxy = await rig.start();
  const sent = async () => {
    const answer = await rig.ask(get());
    return answer.status === 200
      ? rig.requests.at(-1).header("authorization").slice(7)
      : JSON.stringify(errorOf(answer));
  };
  return { proxy, sent };
}

Deno.test("requests go on while a renewal is under way or has failed, and the failure is logged", async () => {
  await using rig = await Rig.create();
  // The first read is slow, so that the renewal is due early. The second waits for the test, and fails.
  const script =
    "if mkdir first; then sleep 3; cat key; else touch renewing; until [ -e go ]; do sleep 0.05; done; false; fi";
  const { proxy, sent } = await serve(rig, { source: "command", argv: ["sh", "-c", script], cache_ttl: "8s" });
  await eventually(async () => (equal(await sent(), KEY), rig.exists("renewing")));
  equal(await sent(), KEY);
  rig.write("go", "");
  await eventually(() => /could not be renewed.*code 1/.test(proxy.output));
  equal(await sent(), KEY);
});

Deno.test("secret set and secret delete reach a running proxy at once", async () => {
  await using rig = await Rig.create();
  await (await startKeyring(rig)).store("cordon", "api", "\ufeffstored with a mark\r\n");
  const { sent } = await serve(rig, { source: "keyring", account: "api", cache_ttl: "1h" });
  equal(await sent(), "stored with a mark");
  await rig.ok("secret set api", { input: "second" });
  equal(await sent(), "second");
  await rig.ok("secret delete api");
  match(await sent(), /no such entry/);
  await rig.ok("secret set api", { input: "third" });
  equal(await sent(), "third");
});

Deno.test("a reload ends the back-off, even one that fails", async () => {
  await using rig = await Rig.create();
  rig.fake("op");
  const setOp = (state) =>
    rig.write(`${rig.home}/op.json`, JSON.stringify({ vaults: { V: { I: [{ label: "f", value: KEY }] } }, ...state }));
  setOp({});
  const { proxy, sent } = await serve(rig, { source: "1password", vault: "V", item: "I", field: "f" });
  await eventually(() => /each request on route api waits .* Set cache_ttl = "5m"/.test(proxy.output));
  setOp({ error: "Too many requests" });
  match(await sent(), /rate limit/);
  setOp({});
  await sleep(1100);
  match(await sent(), /rate limit.*at once after `cordon reload`/);

  rig.write("cordon.toml", "not a config");
  equal((await rig.cordon("reload")).code, 1);
  equal(await sent(), KEY);
  equal(rig.callsTo("op").length, 3);
});

Deno.test("one dismissed approval fails a start with many secrets, with no second prompt", async () => {
  await using rig = await Rig.create();
  rig.fake("op");
  rig.write(`${rig.home}/op.json`, JSON.stringify({ error: "authorization prompt dismissed, please try again" }));
  const secret = (i) => ({ source: "1password", vault: "V", item: `I${i}`, field: "f" });
  const route = (_, i) => ({
    name: `r${i}`,
    match: { host: `h${i}.test` },
    auth: { type: "bearer", secret: secret(i) },
  });
  rig.configure({ routes: Array.from({ length: 40 }, route) });
  const { stderr } = await rig.cordon("start");
  deepEqual([stderr.match(/gave no approval/g).length, rig.callsTo("op").length], [40, 1]);
  ok(!stderr.includes("With no keyring"));
});
