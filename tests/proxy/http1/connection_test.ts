import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { sleep } from "../../../lib/base/time.ts";
import { parseConfig, startProxy } from "../../../mod.ts";
import { FramePeer } from "../../support/http2.ts";
import { Peer } from "../../support/peer.ts";
import { eventually, freePort, must, openDescriptors, ROOT } from "../../support/programs.ts";
import { errorOf, get, KEY, reply, Rig } from "../../support/proxy.ts";
import { DENO_DIR } from "../../support/sandbox.ts";

const LOOPBACK_ALLOWED = { allow_private: ["127.0.0.1"] };

Deno.test("/health is all that is served, and every port is bound to loopback", async () => {
  await using rig = await Rig.around();
  const client = await rig.client();
  equal((await client.ask(get("/health"))).body, '{"status":"ok"}');
  equal((await client.ask(get("/other"))).status, 404);
  const sockets = (await must(["ss", "-Hltnp"])).split("\n").filter((line) => line.includes(`pid=${rig.proxy.pid},`));
  ok(sockets.length > 0);
  for (const line of sockets) match(line.split(/\s+/)[3], /^(127\.0\.0\.1|\[::1\]):/);
});

Deno.test("absolute-form requests and plain HTTP in a tunnel get the credential", async () => {
  await using rig = await Rig.around();
  const plain = rig.upstream(undefined, { plain: true });
  const client = await rig.client();
  await client.ask(get(`https://LOCALHOST.:${rig.api.port}?a`));
  await client.ask(get(`http://localhost:${plain.port}/b/../c`, "Proxy-Connection: keep-alive\r\n"));
  await (await rig.connect(`localhost:${plain.port}`)).peer.ask(get("/d"));
  deepEqual(
    rig.requests.map(({ head }) => head),
    ["/?a", "/b/../c", "/d"].map((path) => get(path, `Authorization: Bearer ${KEY}\r\n`)),
  );
});

Deno.test("nothing inside a request can send the secret elsewhere", async () => {
  await using rig = await Rig.around();
  const cases = [
    ["GET / HTTP/1.1\r\nHost: evil.test\r\n\r\n", 421],
    ["GET / HTTP/1.1\r\nHost: localhost:1\r\n\r\n", 421],
    ["GET / HTTP/1.1\r\nHost: localhost@evil.test\r\n\r\n", 421],
    [get("https://evil.test/"), 421],
    [get("/", "Host: evil.test\r\n"), 400],
    [get("@evil.test/"), 400],
    ["GET / HTTP/1.1\r\n\r\n", 400],
    [get("/", "", "TRACE"), 405],
    [get("evil.test:443", "", "CONNECT"), 405],
  ];
  for (const [request, status] of cases) equal((await rig.ask(request)).status, status, request);
  equal(
    (await (await rig.client()).ask(`GET https://localhost:${rig.api.port}/ HTTP/1.1\r\nHost: evil.test\r\n\r\n`))
      .status,
    421,
  );
  equal(rig.api.connections, 0);
});

Deno.test("an unrouted host gets an opaque tunnel, or forwarding less hop-by-hop fields", async () => {
  await using rig = await Rig.around(undefined, { config: { egress: LOOPBACK_ALLOWED } });
  // Only the upstream's own CA verifies, so Cordon has not opened it.
  await rig.ask(get("/", "Authorization: mine\r\n"), { host: "127.0.0.1", ca: rig.path("upstream-ca.pem") });
  const plain = rig.upstream(rig.answering(() => reply("ok", "Connection: x-up\r\nX-Up: 1\r\n")), { plain: true });
  const hops = "Connection: X-Hop, Host\r\nX-Hop: 1\r\nKeep-Alive: 1\r\nProxy-Authorization: x\r\nTE: trailers\r\n";
  const answer = await (await rig.client()).ask(
    get(`http://127.0.0.1:${plain.port}/`, `${hops}Authorization: mine\r\n`),
  );
  equal(answer.head + answer.body, reply());
  deepEqual(rig.requests.map(({ head }) => head), Array(2).fill(get("/", "Authorization: mine\r\n")));
});

Deno.test("a tunnel carries early bytes, a server that speaks first, and half-close", async () => {
  await using rig = await Rig.around(undefined, { config: { egress: LOOPBACK_ALLOWED } });
  const server = rig.upstream(async (peer) => await (await peer.send("hello ")).send(await peer.rest()), {
    plain: true,
  });
  const client = await (await rig.client()).send(`CONNECT 127.0.0.1:${server.port} HTTP/1.1\r\n\r\nearly`);
  await client.until("hello ");
  await client.conn.closeWrite();
  equal(await client.rest(), "early");
});

Deno.test("the guard refuses loopback in any spelling, and a route's port is part of its match", async () => {
  await using rig = await Rig.around(undefined, { route: { match: { port: 1 } } });
  for (const host of ["127.0.0.1", "localhost", "0x7f.1", "2130706433", "[::ffff:127.0.0.1]"]) {
    const refusal = await rig.connect(`${host}:${rig.api.port}`);
    deepEqual([refusal.status, refusal.header("proxy-status")], [403, "cordon; error=destination_ip_prohibited"], host);
    match(errorOf(refusal).fix, /allow_private/);
  }
  equal(rig.api.connections, 0);
});

Deno.test("Cordon's own ports are refused whatever the config says, and the inner one serves no stranger", async () => {
  await using rig = await Rig.around(undefined, { config: { egress: LOOPBACK_ALLOWED } });
  await rig.ask(get());
  const listening = (await must(["ss", "-Hltnp4"])).split("\n").filter((line) =>
    line.includes(`pid=${rig.proxy.pid},`)
  );
  const ports = listening.map((line) => Number(/:(\d+) /.exec(line)[1]));
  equal(ports.length, 2);
  for (const port of ports) {
    match(errorOf(await rig.connect(`127.0.0.1:${port}`)).cause, /own ports/);
    match(errorOf(await rig.ask(get(), { port })).cause, /own ports/);
  }
  using stranger = await Peer.connect(ports.find((port) => port !== rig.port));
  equal(await stranger.rest(), "");
  equal(rig.requests.length, 1);
});

Deno.test("deny mode refuses before any look-up", async () => {
  await using rig = await Rig.around(undefined, { config: { egress: { unmatched: "deny", ...LOOPBACK_ALLOWED } } });
  match(errorOf(await rig.connect(`127.0.0.1:${rig.api.port}`)).fix, /egress\.allow\b/);
  // A look-up would have made this a 502, or the guard's refusal.
  equal(errorOf(await rig.connect("nowhere.localhost:443")).code, "denied");
  equal((await rig.ask(get())).status, 200);
});

Deno.test("with TLS disabled, HTTPS to a routed host is only tunnelled", async () => {
  await using rig = await Rig.around(undefined, { config: { tls: { enabled: false } } });
  await rig.ask(get(), { ca: rig.path("upstream-ca.pem") });
  equal(rig.requests[0].head, get());
  await eventually(() => /TLS is not enabled/.test(rig.proxy.output));
});

Deno.test("a bad request gets its status, and harms no other connection", async () => {
  await using rig = await Rig.around();
  const bystander = await rig.tunnel();
  const cases = [
    ["\x16\x03\x01\x02\x00", 400],
    ["GET /\r\n\r\n", 400],
    ["CONNECT localhost HTTP/1.1\r\n\r\n", 400],
    [get("ftp://localhost/"), 400],
    [get("http://user@localhost/"), 400],
    [get("http://localhost/", "Content-Length: 1\r\nTransfer-Encoding: chunked\r\n"), 400],
    [get("http://localhost/", `A: ${"x".repeat(300_000)}\r\n`), 431],
    [get("http://localhost/", "A: b\r\n".repeat(300)), 431],
    ["PRI * HTTP/2.0\r\n\r\n", 505],
  ];
  for (const [request, status] of cases) {
    const client = await rig.client();
    const refusal = await client.ask(request);
    equal(refusal.status, status, request.slice(0, 50));
    ok(refusal.header("proxy-status") && errorOf(refusal).fix);
    equal(await client.rest(), "");
  }
  equal((await bystander.ask(get())).status, 200);
});

Deno.test("an upstream that is down is a 502, and the connection goes on", async () => {
  await using rig = await Rig.around();
  const client = await rig.client();
  const refusal = await client.ask(get(`https://localhost:${freePort()}/`, "Content-Length: 2\r\n", "POST") + "hi");
  deepEqual([refusal.status, errorOf(refusal).code], [502, "upstream_unreachable"]);
  equal((await client.ask(get(`https://localhost:${rig.api.port}/`))).status, 200);
});

Deno.test("a slow head or handshake is cut off, but a slow reply is not", async () => {
  await using rig = await Rig.create();
  rig.api = rig.upstream(rig.answering(() => sleep(3000).then(() => reply())));
  const mute = {
    closed: false,
    ...rig.upstream((peer) => peer.rest().then(() => mute.closed = true), { plain: true }),
  };
  rig.configure({ routes: [rig.route()] });
  await rig.startWithLimits({ headMs: 1500 });
  const [partial, silent, handshake, slow, stalled] = await Promise.all([
    rig.client().then((client) => client.ask("GET / HT")),
    rig.client().then((client) => client.rest()),
    rig.connect(`localhost:${rig.api.port}`).then(({ peer }) => peer.send("\x16\x03")).then((peer) => peer.rest()),
    rig.ask(get()),
    rig.ask(get(), { port: mute.port }),
  ]);
  deepEqual([partial.status, silent, slow.status, stalled.status], [408, "", 200, 504]);
  doesNotMatch(handshake, /HTTP/);
  await eventually(() => mute.closed);
});

Deno.test("past the connection limit clients get 503, and /health still answers", async () => {
  await using rig = await Rig.create();
  rig.api = rig.upstream();
  rig.configure({ routes: [rig.route()] });
  const daemon = await rig.startWithLimits({ connections: 2 });
  const [first] = [await rig.tunnel(), await rig.tunnel()];
  equal((await rig.connect(`localhost:${rig.api.port}`)).status, 503);
  equal((await (await rig.client()).ask(get("/health"))).status, 200);
  // A silent crowd, and then a burst around a health check.
  await Promise.all(Array.from({ length: 10 }, () => rig.client()));
  const burst = await Promise.all(
    Array.from({ length: 30 }, () => rig.client().then((client) => client.ask(get("/health")))),
  );
  deepEqual(burst.map(({ status }) => status), Array(30).fill(200));
  first.close();
  await eventually(() => daemon.connections < 2);
  equal((await rig.ask(get())).status, 200);
});

Deno.test("connections that end at any stage leave no descriptor behind", async () => {
  await using rig = await Rig.around(async (peer) => {
    await peer.head();
    await peer.send(reply("x".repeat(100_000), "Connection: close\r\n"));
  });
  await rig.ask(get());
  await rig.untilSteady(() => openDescriptors(rig.proxy.pid));
  const before = openDescriptors(rig.proxy.pid);
  for (let i = 0; i < 10; i++) {
    (await (await rig.client()).send("GET")).close();
    (await rig.connect(`localhost:${rig.api.port}`)).peer.close();
    (await (await rig.connect(`localhost:${rig.api.port}`)).peer.send("\x16garbage")).close();
    (await rig.tunnel()).close();
    (await (await rig.tunnel()).send(get())).close();
    await rig.ask(get());
  }
  await eventually(
    () => openDescriptors(rig.proxy.pid) <= before,
    () => `${before} became ${openDescriptors(rig.proxy.pid)}`,
  );
});

Deno.test("running out of descriptors does no lasting harm", async () => {
  await using rig = await Rig.around();
  const limit = (soft) => must(["prlimit", "--pid", `${rig.proxy.pid}`, `--nofile=${soft}:`]);
  const witness = await FramePeer.through(rig, { port: freePort() });
  await limit(8);
  const waiting = await (await rig.client()).send(get("/health"));
  await eventually(() => /cannot accept/.test(rig.proxy.output));
  // The sweep that ends this connection also looks at the tokens file, which must not be taken for damaged.
  witness.request("/");
  await witness.next("goaway");
  await limit(512);
  equal((await waiting.message()).status, 200);
  equal((await rig.ask(get())).status, 200);
});

Deno.test("the module starts and stops a proxy in this process", async () => {
  await using rig = await Rig.create();
  rig.api = rig.upstream();
  rig.configure({ routes: [rig.route()] });
  const proxy = await startProxy(parseConfig(rig.read("cordon.toml"), { path: rig.path("cordon.toml") }));
  equal(proxy.url, `http://127.0.0.1:${rig.port}`);
  await rig.ask(get());
  await proxy.stop();
  equal(rig.requests[0].header("authorization"), `Bearer ${KEY}`);
  await (await startProxy(parseConfig(`listen = ${rig.port}`))).stop();
  // At once, with no turn of the event loop in which a late close could catch up.
  Deno.listen({ hostname: "127.0.0.1", port: rig.port }).close();

  // Nothing may be left that keeps a program from ending.
  const program = `import { loadConfig, startProxy } from "${ROOT}/mod.ts";
    await using proxy = await startProxy(await loadConfig("cordon.toml"));
    const client = Deno.createHttpClient({ proxy, caCerts: [Deno.readTextFileSync("certs/ca.pem")] });
    console.log(await (await fetch("https://localhost:${rig.api.port}/", { client })).text());`;
  const argv = [Deno.execPath(), "run", "-A", "--config", `${ROOT}/deno.json`, rig.write("program.ts", program)];
  equal(await rig.must(argv, { env: { DENO_DIR } }), "ok\n");
});
