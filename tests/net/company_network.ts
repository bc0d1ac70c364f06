// Cordon behind Debian's tinyproxy. upstream_proxy_slow_test.ts runs this in a network and mount namespace of its own.

import { deepEqual, equal, match, ok } from "node:assert/strict";
import { ensureCa } from "../../lib/tls/ca.ts";
import { issueLeaf } from "../../lib/tls/leaf.ts";
import { serve } from "../support/peer.ts";
import { postgresBin, startPostgres } from "../support/postgres.ts";
import { background, eventually, freePort, must, ROOT } from "../support/programs.ts";
import { errorOf, KEY, MASKED, reply, Rig } from "../support/proxy.ts";
import { certificate } from "../tls/certificates.ts";

const [PROXY, INSIDE, OUTSIDE] = ["10.9.0.1", "10.9.0.2", "203.0.113.7"];
const PASSWORD = "corp-password-1";
const ENCODED = btoa(`me:${PASSWORD}`);
const NAMES = ["api.test", "other.test", "db.test", "wiki.corp.test", "nas.test", "grpc.test"];

const interfaces = JSON.parse(await must(["ip", "-json", "address"])).filter(({ addr_info }) => addr_info.length > 0);
deepEqual(interfaces, [], "this test must run in a new network namespace");
await must(["ip", "link", "set", "lo", "up"]);
for (const address of [PROXY, INSIDE, OUTSIDE]) await must(["ip", "address", "add", address, "dev", "lo"]);

const request = (host, path = "/", fields = "", method = "GET") =>
  `${method} ${path} HTTP/1.1\r\nHost: ${host}\r\n${fields}\r\n`;

/** Only the proxy can resolve outside names, so whatever reaches them has gone through it. */
async function company(rig) {
  const inside = `127.0.0.1 localhost local.test\n${INSIDE} wiki.corp.test nas.test\n${OUTSIDE} known.test\n`;
  const outside = `${OUTSIDE} api.test other.test db.test\n127.0.0.1 grpc.test self-signed.test\n`;
  const withHosts = (
    name,
    text,
  ) => ["unshare", "-m", "sh", "-c", 'mount --bind "$0" /etc/hosts && exec "$@"', rig.write(name, text)];
  rig.command = [...withHosts("inside.hosts", inside), ...rig.command];
  rig.write("proxy-password", PASSWORD);
  rig.leaf = await issueLeaf(rig.upstreamCa, NAMES);

  const port = freePort();
  return {
    settings: { url: `http://${PROXY}:${port}`, username: "me", secret: { source: "file", path: "proxy-password" } },
    async start(...tunnelPorts) {
      const lines = [`Port ${port}`, `Listen ${PROXY}`, `BasicAuth me ${PASSWORD}`, "LogLevel Info"];
      const config = rig.write(
        "tinyproxy.conf",
        [...lines, ...tunnelPorts.map((p) => `ConnectPort ${p}`), ""].join("\n"),
      );
      const argv = [...withHosts("outside.hosts", inside + outside), "tinyproxy", "-d", "-c", config];
      const running = rig.cleanup.use(background(argv, { stopWith: "SIGKILL" }));
      await eventually(() => /Accepting connections/.test(running.output), () => running.output);
      return running;
    },
  };
}

const route = (rig, host, rest = {}) => rig.route({ name: host, match: { host }, ...rest });

Deno.test("HTTP through a proxy that wants a password and tunnels only to 443", async (t) => {
  await using rig = await Rig.create();
  const { settings, start } = await company(rig);
  const tinyproxy = await start(443);
  const script = async (peer) => {
    while (true) {
      const message = await peer.message();
      rig.requests.push(message);
      if (!message.header("upgrade")) await peer.send(reply(message.body || "ok"));
      else {
        await peer.send("HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n");
        await peer.send(await peer.take(4));
      }
    }
  };
  for (const hostname of [OUTSIDE, INSIDE, "127.0.0.1"]) {
    rig.cleanup.use(serve(script, rig.leaf, { hostname, port: 443 }));
    rig.cleanup.use(serve(script, undefined, { hostname, port: 80 }));
  }
  const configure = (upstream_proxy = {}, rest = {}) =>
    rig.configure({
      upstream_proxy: { ...settings, except: ["*.corp.test"], ...upstream_proxy },
      routes: ["api.test", "wiki.corp.test", "nas.test", "local.test", "known.test"].map((host) => route(rig, host)),
      audit: { path: "audit.jsonl" },
      ...rest,
    });
  const reconfigure = (...changes) => (configure(...changes), rig.ok("reload"));
  configure();
  const cordon = await rig.start("--log-level debug");
  const secure = (host) => rig.ask(request(host), { host, port: 443 });
  const plain = async (host, ...rest) => await (await rig.client()).ask(request(host, `http://${host}/`, ...rest));
  const sent = (name) => rig.requests.at(-1).header(name);
  const seenByProxy = (line) => eventually(() => tinyproxy.output.includes(line), () => tinyproxy.output);

  await t.step("a routed request, a tunnel and a WebSocket", async () => {
    equal((await secure("api.test")).body, "ok");
    equal(sent("authorization"), `Bearer ${KEY}`);
    const ca = rig.path("upstream-ca.pem");
    equal((await rig.ask(request("other.test"), { host: "other.test", port: 443, ca })).body, "ok");
    equal(sent("authorization"), undefined);
    using socket = await rig.tunnel({ host: "api.test", port: 443 });
    equal((await socket.ask(request("api.test", "/", "Connection: Upgrade\r\nUpgrade: websocket\r\n"))).status, 101);
    equal(await (await socket.send("ping")).take(4), "ping");
    for (const host of ["api.test", "other.test"]) await seenByProxy(`CONNECT ${host}:443`);
  });

  await t.step("plain HTTP needs no tunnel, even when the client asked for one", async () => {
    equal((await rig.curl("-d", "a=1", "http://other.test/p?q=1")).stdout, "a=1");
    match(rig.requests.at(-1).head, /^POST \/p\?q=1 /);
    equal((await rig.curl("--proxytunnel", "http://other.test/1", "http://other.test/2")).stdout, "okok");
    equal((await plain("nas.test")).body, "ok");
    equal(sent("authorization"), `Bearer ${KEY}`);
    await seenByProxy("GET http://nas.test/ ");
  });

  await t.step("a token request", async () => {
    const issuing = rig.answering(() => reply('{"access_token":"minted-token","token_type":"Bearer"}'));
    await must(["ip", "address", "add", "203.0.113.8", "dev", "lo"]);
    using _issuer = serve(issuing, await issueLeaf(rig.upstreamCa, ["203.0.113.8"]), {
      hostname: "203.0.113.8",
      port: 443,
    });
    const auth = {
      type: "oauth2",
      grant: "client_credentials",
      token_url: "https://203.0.113.8/token",
      client_id: "c",
    };
    await reconfigure({}, { routes: [route(rig, "api.test", { auth })] });
    await secure("api.test");
    equal(sent("authorization"), "Bearer minted-token");
    await seenByProxy("CONNECT 203.0.113.8:443");
    await reconfigure();
  });

  await t.step("loopback and the exceptions go directly, by name or by address", async () => {
    await reconfigure({ url: `http://${PROXY}:1`, except: ["*.corp.test"] });
    equal((await secure("wiki.corp.test")).body, "ok");
    equal((await plain("local.test")).body, "ok");
    match(errorOf(await secure("nas.test")).message, /upstream proxy 10.9.0.1:1 cannot be reached.*upstream_proxy.url/);
    await reconfigure({ url: `http://${PROXY}:1`, except: ["10.9.0.0/24"] });
    equal((await secure("nas.test")).body, "ok");
  });

  await t.step("the address guard and the cleartext rule hold before the proxy is asked", async () => {
    await reconfigure({}, { routes: [route(rig, "api.test"), route(rig, "known.test")] });
    const before = rig.requests.length;
    for (const host of [INSIDE, "nas.test", "local.test"]) equal((await rig.connect(`${host}:443`)).status, 403);
    match(errorOf(await plain("nas.test")).cause, /private address/);
    match(errorOf(await plain("known.test")).cause, /is a public address/);
    match(errorOf(await plain("api.test")).cause, /cannot be resolved here/);
    await reconfigure({ url: `http://${OUTSIDE}:80` });
    match(errorOf(await plain("nas.test")).cause, /upstream proxy 203.0.113.7:80 is a public address/);
    equal(rig.requests.length, before);
    await reconfigure({}, { routes: [route(rig, "api.test", { allow_http: true })] });
    equal((await plain("api.test")).body, "ok");
  });

  await t.step("the proxy's refusals are Cordon's errors, and its 407 never reaches the client", async () => {
    const refusals =
      async () => [await rig.connect("other.test:443"), await secure("api.test"), await plain("other.test")];
    const expect = (answer, pattern) => {
      deepEqual([answer.status, /authenticate/i.test(answer.head)], [502, false]);
      match(errorOf(answer).message, pattern);
    };
    await reconfigure({ username: undefined, secret: undefined });
    for (const answer of await refusals()) expect(answer, /asks for a password. Set upstream_proxy.username/);
    rig.write("proxy-password", "wrong");
    await reconfigure();
    expect(await plain("other.test"), /rejected the password/);
    expect(await secure("api.test"), /rejected the password/);
    rig.write("proxy-password", PASSWORD);
    equal((await secure("api.test")).body, "ok");
    expect(await rig.connect("other.test:22"), /status 403.*only to port 443/);
    expect(await plain("other.test", "", "TRACE"), /status 403/);
    expect(await plain("other.test:81"), /could not connect/);
  });

  await t.step("doctor goes through it, and notices one that inspects TLS", async () => {
    const findings = async () => JSON.stringify(await rig.json("doctor"));
    configure({}, { routes: [route(rig, "api.test")] });
    match(await findings(), /api.test:443 is reached through the upstream proxy 10.9.0.1/);
    await ensureCa({ cert: rig.path("else.pem"), key: rig.path("else-key.pem") });
    configure({}, { routes: [route(rig, "api.test")], tls: { upstream_ca_path: "else.pem" } });
    match(await findings(), /"upstream_proxy","status":"fail","message":"api.test:443 failed TLS verification/);
    configure({ username: "you" });
    match(await findings(), /rejected the password/);
    configure({}, { routes: [] });
    match(await findings(), /takes connections/);
  });

  await t.step("its password is checked at start, and is seen by no one else", async () => {
    await cordon.stop();
    const seen = cordon.output + rig.read("audit.jsonl") + rig.requests.map(({ head }) => head).join();
    ok(!seen.includes(PASSWORD) && !seen.includes(ENCODED));
    ok(!tinyproxy.output.includes(KEY));
    Deno.removeSync(rig.path("proxy-password"));
    match((await rig.cordon("start")).stderr, /cannot be read:\s+upstream_proxy \(file/);
  });
});

Deno.test("gRPC goes through the proxy, to a self-signed server too, and hears why it could not", async () => {
  await using rig = await Rig.create();
  const { settings, start } = await company(rig);
  const peer = ["node", `${ROOT}/tests/http2/grpc_peer.js`];
  const self = await certificate(rig, "self-signed.test");
  const addresses = [];
  for (const [host, { cert, key }] of [["grpc.test", rig.leaf], ["self-signed.test", self]]) {
    rig.write(`${host}/leaf.pem`, cert);
    rig.write(`${host}/leaf-key.pem`, key);
    const port = freePort();
    const server = rig.cleanup.use(background([...peer, "serve", `${port}`], rig.options({ cwd: rig.path(host) })));
    await eventually(() => server.output.includes("ready"), () => server.output);
    addresses.push({ host, port, server });
  }
  const tinyproxy = await start(...addresses.map(({ port }) => port));
  rig.configure({
    upstream_proxy: settings,
    routes: addresses.map(({ host }) => route(rig, host)),
    tls: { upstream_ca_path: rig.write("roots.pem", rig.read("upstream-ca.pem") + self.cert) },
  });
  await rig.ok("setup");
  await rig.start();
  const call = async (address, scenario) => JSON.parse(await rig.ok(["run", "--", ...peer, "call", address, scenario]));

  for (const { host, port, server } of addresses) {
    const { who, large, parallel, said, sum } = await call(`${host}:${port}`, "kinds");
    deepEqual([who, large, parallel, said.length, sum], [`Bearer ${MASKED}`, 3e6, true, 3, "1000000"]);
    await eventually(() => server.output.includes(`Bearer ${KEY}`) && tinyproxy.output.includes(`CONNECT ${host}:`));
  }
  match(await call("grpc.test:22", "who"), /^14 Cordon: .* the upstream proxy .* refused with status 403/);
});

Deno.test("a listener and its cancel requests go through the proxy, and one with no TLS never does", async () => {
  await using rig = await Rig.create();
  const { settings, start } = await company(rig);
  const db = await startPostgres(rig, rig.leaf, { settings: [`listen_addresses=${OUTSIDE},${INSIDE}`] });
  await db.sql(`create role app login password '${KEY}'`);
  await start(db.port);
  const auth = { type: "password", username: "app", secret: { source: "file", path: "key" } };
  const listeners = [
    ["db.test", {}],
    ["db.test", { upstream_ca_path: "upstream-ca.pem" }],
    ["wiki.corp.test", {}],
    ["nas.test", { upstream_tls: "none" }],
  ].map(([host, rest], i) => ({ name: `db${i}`, port: freePort(), upstream: `${host}:${db.port}`, auth, ...rest }));
  rig.configure({ upstream_proxy: { ...settings, except: ["*.corp.test"] }, listeners });
  await rig.start();

  const psql = (
    { port },
    sql,
  ) => [`${postgresBin()}/psql`, `host=127.0.0.1 port=${port} user=x dbname=postgres`, "-Xc", sql];
  for (const listener of listeners.slice(0, 3)) {
    await using client = background(psql(listener, "select pg_sleep(100)"), rig.options());
    const sleeping = "select count(*) from pg_stat_activity where wait_event = 'PgSleep'";
    await eventually(async () => await db.sql(sleeping) === "1", () => client.output);
    client.kill("SIGINT");
    await client.exited;
    match(client.output, /canceling statement/);
  }
  match((await rig.exec(psql(listeners[3], "select 1"))).stderr, /is not on this machine/);
});
