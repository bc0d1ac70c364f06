// HTTP/2 between real clients and real servers.

import { deepEqual, equal, match, ok } from "node:assert/strict";
import { startBridge, startNghttpd } from "../../support/http2.ts";
import { background, eventually, freePort, isListening, ROOT } from "../../support/programs.ts";
import { auditOf, KEY, MASKED, Rig } from "../../support/proxy.ts";

const PEER = ["node", `${ROOT}/tests/http2/grpc_peer.js`];
const ALLOWED = ["Echo", "Who", "Fail", "Count", "Sum", "Chat"].map((name) => `/test.Api/${name}`);

async function aroundGrpc() {
  const rig = await Rig.create();
  rig.write("leaf.pem", rig.leaf.cert);
  rig.write("leaf-key.pem", rig.leaf.key);
  rig.api = { port: freePort() };
  rig.server = rig.cleanup.use(background([...PEER, "serve", `${rig.api.port}`], rig.options()));
  const secret = { source: "file", path: rig.write("broken", KEY) };
  const broken = rig.route({ name: "broken", match: { paths: ["/*/Broken"] }, auth: { type: "bearer", secret } });
  rig.configure({ routes: [rig.route({ match: { paths: ALLOWED } }), broken], audit: { path: "audit.jsonl" } });
  await rig.ok("setup");
  rig.proxy = await rig.start();
  await eventually(() => rig.server.output.includes("ready"), () => rig.server.output);
  return rig;
}

const call = async (rig, scenario, port = rig.api.port) =>
  JSON.parse(await rig.ok(["run", "--", ...PEER, "call", `localhost:${port}`, scenario]));

Deno.test("every kind of grpc-js call passes with the credential, masked, and is recorded", async () => {
  await using rig = await aroundGrpc();
  deepEqual(await call(rig, "kinds"), {
    who: `Bearer ${MASKED}`,
    fail: `5 no Bearer ${MASKED}\x01Bearer ${MASKED}`,
    count: "one,two",
    large: 3e6,
    parallel: true,
    said: ["yes", "a risk-", "sk-real"],
    sum: "1000000",
  });
  await eventually(() => rig.server.output.includes(`Bearer ${KEY}\n`) && rig.server.output.includes("chat ended"));
  await rig.proxy.stop();
  const records = auditOf(rig);
  equal(records.length, 306);
  const { time: _time, duration_ms: _ms, bytes_in, bytes_out, ...who } = records.find(({ path }) =>
    path.endsWith("Who")
  );
  deepEqual(who, {
    ...{ kind: "request", route: "api", token: "default", method: "POST", host: "localhost", port: rig.api.port },
    ...{ path: "/test.Api/Who", decision: "inject", reason: "matches route api", status: 200 },
  });
  ok(bytes_in > 0 && bytes_out > KEY.length && !(rig.proxy.output + rig.read("audit.jsonl")).includes(KEY));
});

Deno.test("a refusal reaches a gRPC caller as a status with its reason, and the connection stays usable", async () => {
  await using rig = await aroundGrpc();
  rig.write("broken", "");
  const [denied, unavailable, uploaded] = await call(rig, "refusals");
  match(denied, /^7 Cordon: the method and path fit none of this host's routes/);
  match(unavailable, /^14 Cordon: no secret for route broken: the secret is empty/);
  equal(uploaded, 500_000);
});

Deno.test("an upstream that is down, or declines HTTP/2, is named to a gRPC caller", async () => {
  await using rig = await aroundGrpc();
  const strict = freePort();
  const server = `s_server -www -alpn http/1.1 -cert leaf.pem -key leaf-key.pem -accept 127.0.0.1:${strict}`;
  rig.cleanup.use(background(["openssl", ...server.split(" ")], rig.options()));
  await eventually(() => isListening(strict));
  for (const port of [rig.upstream().port, strict]) {
    match(await call(rig, "who", port), new RegExp(`^14 Cordon: localhost:${port} does not speak HTTP/2`));
  }
  match(await call(rig, "who", freePort()), /^14 Cordon: localhost:\d+ cannot be reached/);
});

Deno.test("Python's grpcio works under run", async () => {
  await using rig = await aroundGrpc();
  const argv = ["run", "--", "/usr/bin/python3", `${ROOT}/tests/http2/grpc_client.py`, `localhost:${rig.api.port}`];
  const [who, denied, ...chat] = JSON.parse(await rig.ok(argv));
  deepEqual([who, chat], [`Bearer ${MASKED}`, ["yes", "sk-", "OK"]]);
  match(denied, /^PERMISSION_DENIED Cordon: /);
});

Deno.test("gRPC works under --isolate", async () => {
  await using rig = await aroundGrpc();
  const client = rig.write("client.py", Deno.readFileSync(`${ROOT}/tests/http2/grpc_client.py`));
  const argv = ["run", "--isolate", "--", "/usr/bin/python3", client, `localhost:${rig.api.port}`];
  equal(JSON.parse(await rig.ok(argv))[0], `Bearer ${MASKED}`);
});

Deno.test("a Node client that closes its session right after asking, as AWS's SDK can, gets its answer", async () => {
  await using rig = await Rig.create();
  const secret = { source: "command", argv: ["sh", "-c", "sleep 0.2; cat key"] };
  rig.configure({ routes: [rig.route({ auth: { type: "bearer", secret } })] });
  rig.write("www/file", "whole");
  const { port } = await startNghttpd(rig);
  const script = `const session = require("node:http2").connect("https://localhost:${port}", () => {
    session.request({ ":path": "/file" }).on("data", (text) => console.log(String(text)));
    setImmediate(() => session.close());
  })`;
  equal(await rig.ok(["run", "--", "node", "-e", script]), "whole\n");
});

Deno.test("nghttp and h2load work with padding, continuations and small windows; curl keeps to HTTP/1.1", async () => {
  await using rig = await Rig.around();
  const text = `${"filler s".repeat(40_000)}${KEY}.`;
  rig.write("www/file", text);
  rig.write("www/small", "x");
  const server = await startNghttpd(rig, "-v", "-b", "40", "-w", "12", "--echo-upload", "--trailer", `x-end: ${KEY}`);
  const url = `https://localhost:${await startBridge(rig, rig.port, `localhost:${server.port}`)}`;
  const authority = ["-H", ":authority: localhost"];
  const nghttp = (...args) =>
    rig.must(["nghttp", ...authority, "-b", "30", "-w", "12", "-W", "16", "--continuation", ...args]);

  ok(await nghttp(`${url}/file`) === text.replace(KEY, MASKED));
  // The upload waits, since nghttpd resets a stream whose first data comes in one read with the ACK of its small window.
  const upload = ["-b", "30", "--expect-continue", "-d", "www/file", `${url}/echo`];
  ok(await rig.must(["nghttp", ...authority, ...upload]) === text.replace(KEY, MASKED));
  ok((await nghttp("-v", `${url}/small`)).includes(`x-end: ${MASKED}`));
  await eventually(() => server.output.includes(`sensitive) authorization: Bearer ${KEY}`));
  const report = await rig.must([
    "h2load",
    ...authority,
    "--npn-list=h2",
    "-n",
    "2000",
    "-c",
    "4",
    "-m",
    "16",
    `${url}/small`,
  ]);
  match(report, /status codes: 2000 2xx/);
  equal((await rig.curl("--http2", "-w", " %{http_version}", `https://localhost:${rig.api.port}/`)).stdout, "ok 1.1");
});
