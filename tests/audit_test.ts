import { deepEqual, equal, match, ok } from "node:assert/strict";
import zlib from "node:zlib";
import { toLatin1 } from "../lib/base/bytes.ts";
import { LineQueue } from "../lib/base/line_queue.ts";
import { Logger } from "../lib/base/log.ts";
import { AuditLog } from "../lib/proxy/audit.ts";
import { AuditReader } from "../lib/proxy/audit_reader.ts";
import { startKeyring } from "./support/keyring.ts";
import { Peer } from "./support/peer.ts";
import { eventually, freePort } from "./support/programs.ts";
import { auditOf, get, reply, Rig } from "./support/proxy.ts";
import { Sandbox } from "./support/sandbox.ts";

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

Deno.test("lines for a destination that is stuck are dropped rather than piled up", () => {
  let lost = 0;
  const queue = new LineQueue(() => new Promise(() => {}), (lines) => lost += lines);
  for (let i = 0; i < 10_000; i++) queue.push("x".repeat(1000));
  ok(lost > 5000);
});

Deno.test("a marked secret shows in no reply, log, audit line, file, or child's arguments or environment", async () => {
  const MARK = "MARK7f3a9c";
  const secret = `${MARK}/+= tail`;
  await using rig = await Rig.create();
  await startKeyring(rig);
  rig.fake("op");
  const setOp = (state) => rig.write(`${rig.home}/op.json`, JSON.stringify(state));
  setOp({ vaults: { V: { I: [{ label: "f", value: secret }] } } });
  rig.write("key", secret);
  rig.write(
    `${rig.bin}/secret-tool`,
    `#!/bin/sh\n{ echo "$@"; env; } >>"$HOME/children"\nexec /usr/bin/secret-tool "$@"\n`,
    0o755,
  );
  const helper = rig.write(
    "helper",
    '#!/bin/sh\nenv >>"$HOME/children"\ncat key\nif [ -e broken ]; then cat key >&2; exit 1; fi\n',
    0o755,
  );

  const answers = {
    echo: (head) =>
      reply(
        head + JSON.stringify(head).replaceAll("/", "\\/"),
        `Location: ${head.split("\r\n").join(" ")}\r\n`,
        "401 No",
      ),
    gzip: (head) => reply(toLatin1(zlib.gzipSync(head)), "Content-Encoding: gzip\r\n"),
    coding: (head) => reply(head, `Content-Encoding: ${secret}\r\n`),
    garbage: (head) => head,
    field: (head) => `HTTP/1.1 200 OK\r\n${head}`,
    chunk: (head) => `HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n${head}`,
    cut: () => `HTTP/1.1 200 OK\r\nContent-Length: 999\r\n\r\n${secret.slice(0, -1)}`,
    close: () => "",
  };
  rig.api = rig.upstream(async (peer) => {
    const head = await peer.head();
    rig.requests.push(head);
    await peer.send(answers[/^GET \/\w+\/(\w+)/.exec(head)[1]](head));
  });
  const auths = {
    op: { type: "bearer", secret: { source: "1password", vault: "V", item: "I", field: "f" } },
    keyring: { type: "basic", username: "abcde", secret: { source: "keyring", account: "keyring" } },
    env: { type: "query", param: "key", secret: { source: "env", name: "PLANTED" } },
    command: { type: "api_key", header_name: "X-Key", secret: { source: "command", argv: [helper] } },
    file: { type: "bearer" },
  };
  const listener = {
    name: "db",
    port: freePort(),
    upstream: `localhost:${freePort()}`,
    auth: { type: "password", username: "u", secret: auths.env.secret },
  };
  const routes = Object.entries(auths).map(([name, auth]) =>
    rig.route({ name, auth, match: { paths: [`/${name}/*`] } })
  );
  rig.configure({ routes, listeners: [listener], audit: { path: "audit.jsonl" } });
  rig.env.PLANTED = secret;

  const heard = [];
  const say = async (args, options) => heard.push(JSON.stringify(await rig.cordon(args, options)));
  await say("secret set keyring", { input: secret });
  await say("setup codex");
  const proxy = await rig.start("--log-level debug");
  const fields = await rig.tokenField();
  const ask = async (path, port = rig.api.port) => {
    const client = await rig.tunnel({ fields, port });
    heard.push(await (await client.send(get(path, "Connection: close\r\n"))).rest());
  };
  for (const name of Object.keys(auths)) {
    for (const answer of Object.keys(answers)) await ask(`/${name}/${answer}`);
    await ask(`/${name}/down`, freePort());
  }
  using database = await Peer.connect(listener.port);
  heard.push(await (await database.send("\0\0\0\x09\0\x03\0\0\0")).rest());
  for (
    const args of [
      "doctor",
      "status",
      "route list",
      "env",
      "run -- env",
      "reload",
      "route test GET https://localhost/env/x",
    ]
  ) await say(args);

  setOp({ stdout: secret });
  rig.write("broken", "");
  rig.write("key", `${secret}\nsecond line`);
  for (const name of ["op", "command", "file"]) await ask(`/${name}/echo`);
  for (const args of ["doctor", "reload", "logs", "stop", "start"]) await say(args);
  await proxy.exited;

  // "abcde:" is six bytes, so the mark has this one form in the Basic value.
  const marked = (text) => text.includes(MARK) || text.includes(btoa(MARK).slice(0, 12));
  equal(rig.requests.filter(marked).length, 40);
  deepEqual([...heard, proxy.output].filter(marked), []);
  deepEqual(Object.entries(rig.files()).filter(([, content]) => marked(content)).map(([path]) => path).sort(), [
    `${rig.home}/op.json`,
    rig.path("key"),
  ]);
});
