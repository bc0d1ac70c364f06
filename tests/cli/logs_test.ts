import { deepEqual, doesNotMatch, equal, match } from "node:assert/strict";
import { eventually } from "../support/programs.ts";
import { auditOf, get, Rig } from "../support/proxy.ts";
import { Sandbox } from "../support/sandbox.ts";

const AUDITED = { config: { audit: { path: "audit.jsonl" } } };

Deno.test("git's first 407 is no denial, but that of a client with no token is", async () => {
  await using rig = await Rig.around(undefined, AUDITED);
  await rig.ok("setup");
  await rig.cordon(["run", "--", "git", "ls-remote", `https://localhost:${rig.api.port}/repo.git`]);
  await eventually(() => rig.read("audit.jsonl").includes("inject"));
  deepEqual([auditOf(rig)[0].status, await rig.ok("logs --denied")], [407, ""]);

  await rig.curl(`https://localhost:${rig.api.port}/`);
  await rig.proxy.stop();
  match(await rig.ok("logs --denied"), /^TIME.*\n.* 407 .*needs a proxy token\)\n$/);
});

Deno.test("no control character from a client reaches JSON output or the audit file raw", async () => {
  await using rig = await Rig.around(undefined, AUDITED);
  await rig.ask(get("/\x9b31m\x85"));
  await rig.proxy.stop();
  const released = JSON.stringify(auditOf(rig)[0]);
  doesNotMatch(rig.read("audit.jsonl"), /[\x7f-\x9f]/);
  rig.write("audit.jsonl", `${released}\n`);
  const printed = await rig.ok("logs --json");
  doesNotMatch(printed, /[\x7f-\x9f]/);
  equal(JSON.parse(printed).path, "/\x9b31m\x85");
  rig.configure({ routes: [rig.route({ name: "a\x9bb" })] });
  match(await rig.ok("route list --json"), /"a\\u009bb"/);
});

Deno.test("--tail gives the last records, whatever their number", async () => {
  await using box = new Sandbox();
  box.configure(AUDITED.config);
  const all = [...Array(11).keys()];
  box.write("audit.jsonl", all.map((n) => `{"time":"2026-01-01","n":${n}}\n`).join(""));
  for (const count of [0, 1, 3, 5, 100_000]) {
    const shown = (await box.ok(`logs --json --tail ${count}`)).match(/\d+(?=})/g) ?? [];
    deepEqual(shown.map(Number), all.filter((n) => n >= all.length - count));
  }
});
