import { deepEqual, equal, match, ok } from "node:assert/strict";
import { AuditLog } from "../../lib/audit/audit_log.ts";
import { AuditReader } from "../../lib/audit/audit_reader.ts";
import { Logger } from "../../lib/base/log.ts";
import { eventually } from "../support/programs.ts";
import { auditOf, get, reply, Rig } from "../support/proxy.ts";
import { Sandbox } from "../support/sandbox.ts";

Deno.test("requests, refusals and tunnels are recorded, and logs shows them", async () => {
  const config = { audit: { path: "audit.jsonl" }, egress: { allow_private: ["127.0.0.1"] } };
  await using rig = await Rig.around(undefined, { route: { match: { methods: ["GET"] } }, config });
  await rig.ok("setup");
  const fields = await rig.tokenField();
  const follower = rig.spawn("logs --follow --denied");
  await rig.ask(get("/a?private=1"), { fields });
  await rig.ask(get("/b\x9b", "", "DELETE"), { fields });
  await rig.tunnel({ host: "127.0.0.1", ca: rig.path("upstream-ca.pem") });
  await eventually(() => /deny +403 .*DELETE.*\/b\\u009b .*fit none/.test(follower.output));
  await rig.proxy.stop();

  const [request, refusal, tunnel] = auditOf(rig);
  const { time, duration_ms, ...rest } = request;
  ok(Date.parse(time) > 0 && duration_ms >= 0);
  deepEqual(rest, {
    ...{
      kind: "request",
      route: "api",
      token: "default",
      method: "GET",
      host: "localhost",
      port: rig.api.port,
      path: "/a",
    },
    ...{
      decision: "inject",
      reason: "matches route api",
      status: 200,
      bytes_in: get("/a?private=1").length,
      bytes_out: reply().length,
    },
  });
  deepEqual([refusal.decision, tunnel.kind, tunnel.decision, rig.mode("audit.jsonl")], [
    "deny",
    "tunnel",
    "forward",
    0o600,
  ]);
  deepEqual(JSON.parse(await rig.ok("logs --route api --json")), request);
  deepEqual(JSON.parse(await rig.ok("logs --tail 1 --json")), tunnel);
  equal((await rig.ok("logs")).split("\n").length, 5);
});

Deno.test("a request that reached the upstream is never recorded as denied, and a huge one makes no huge record", async () => {
  let begun = false;
  await using rig = await Rig.around((peer) => peer.head().then(() => (begun = true, peer.rest())), {
    config: { audit: { path: "audit.jsonl" } },
  });
  const client = await (await rig.tunnel()).send(
    get(`/${"x".repeat(60_000)}`, "Transfer-Encoding: chunked\r\n", "DELETE"),
  );
  await eventually(() => begun);
  await client.ask("zz\r\n");
  await rig.proxy.stop();
  deepEqual(auditOf(rig).map(({ decision, status, path }) => [decision, status, path.length]), [["inject", 400, 1024]]);
});

Deno.test("the file is rotated by size, and a reader loses nothing across rotations or a torn line", async () => {
  await using box = new Sandbox();
  const path = box.write("audit.jsonl", '{"time": "torn', 0o644);
  const audit = new AuditLog(path, new Logger("error"), 100);
  using reader = new AuditReader(path);
  const seen = [];
  for (let n = 0; n < 12; n++) {
    audit.record({ time: new Date().toISOString(), n, padding: "x".repeat(20) });
    await audit.flush();
    if (n % 3 === 2) seen.push(...reader.read().map(({ n }) => n));
  }
  deepEqual([seen, reader.damaged], [[...Array(12).keys()], 1]);
  deepEqual(Object.keys(box.files()).map((file) => box.mode(file)), Array(5).fill(0o600));
});

Deno.test("a full disk or a stuck file is reported, and requests go on", async () => {
  for (const path of ["/dev/full", "pipe"]) {
    await using rig = await Rig.create();
    await rig.must(["mkfifo", "pipe"]);
    rig.api = rig.upstream();
    rig.configure({ routes: [rig.route()], audit: { path } });
    const proxy = await rig.start();
    for (let i = 0; i < 5; i++) equal((await rig.ask(get())).status, 200);
    equal(await proxy.stop(), 0);
    match(proxy.output, /audit records were lost/);
  }
});

Deno.test("auditing goes on after its folder is removed", async () => {
  await using box = new Sandbox();
  const audit = new AuditLog(box.path("logs/deep/audit.jsonl"), new Logger("error"));
  Deno.removeSync(box.path("logs"), { recursive: true });
  audit.record({ n: 1 });
  await audit.flush();
  deepEqual([box.read(audit.path), box.mode("logs/deep")], ['{"n":1}\n', 0o700]);
});

Deno.test("a link that was there at the start is followed, and one that appears later is not", async () => {
  await using box = new Sandbox();
  const [meant, victim] = [box.write("meant", ""), box.write("victim", "")];
  Deno.symlinkSync(meant, box.path("audit.jsonl"));
  const audit = new AuditLog(box.path("audit.jsonl"), { error() {} });
  for (const target of [meant, victim, box.path("absent")]) {
    await box.must(["ln", "-sf", target, audit.path]);
    audit.record({ n: 1 });
    await audit.flush();
  }
  deepEqual([box.read(meant), box.read(victim), box.exists("absent")], ['{"n":1}\n', "", false]);
});
