// Whatever a reload takes away is gone for the connections that are open too.

import { deepEqual, equal, match } from "node:assert/strict";
import { exists } from "../../lib/base/files.ts";
import { PLACEHOLDER } from "../../lib/config/placeholder.ts";
import { ensureCa } from "../../lib/tls/ca.ts";
import { loadConfig } from "../../mod.ts";
import { fieldsOf, FramePeer, recordingFrames, serveFrames } from "../support/http2.ts";
import { eventually } from "../support/programs.ts";
import { errorOf, get, KEY, reply, Rig } from "../support/proxy.ts";

/** One routed host, with a server for each version of HTTP. */
async function around(config = {}, settings = []) {
  const rig = await Rig.create();
  rig.api = rig.upstream();
  const record = recordingFrames(rig.requests, ({ header }) => header(":path") !== "/hold" && { ":status": 200 });
  rig.h2 = serveFrames(rig, (server) => record(rig.frames = server), {}, settings);
  rig.configure({ routes: [rig.route()], ...config });
  const daemon = await rig.startWithLimits({ drainMs: 0 });
  rig.reload = async (changed = {}) => {
    rig.configure({ routes: [rig.route()], ...config, ...changed });
    await daemon.reload(await loadConfig(rig.path("cordon.toml")));
  };
  rig.overHttp2 = () => FramePeer.through(rig, { port: rig.h2.port });
  rig.keysSent = () => rig.requests.map(({ header }) => header("authorization"));
  return rig;
}

Deno.test("a server whose root is removed gets no further secret, while a reload that adds one disturbs nothing", async () => {
  await using rig = await around();
  const [h1, h2] = [await rig.tunnel(), await rig.overHttp2()];
  await ensureCa({ cert: rig.path("other.pem"), key: rig.path("other-key.pem") });
  rig.write("upstream-ca.pem", rig.read("upstream-ca.pem") + rig.read("other.pem"));
  await rig.reload();
  deepEqual([(await h1.ask(get())).status, (await h2.ask("/")).status], [200, 200]);

  rig.write("upstream-ca.pem", rig.read("other.pem"));
  await rig.reload();
  equal(errorOf(await h1.ask(get())).code, "upstream_tls");
  h2.request("/");
  equal((await h2.next("reset", "headers")).code, 7);
  match((await h2.next("goaway")).text, /which servers are trusted/);
  equal(errorOf(await (await rig.overHttp2()).ask("/")).code, "upstream_tls");
  equal(rig.requests.length, 2);
});

Deno.test("an HTTP/2 connection takes no more requests once the way to its server has changed", async () => {
  for (const changed of [{ egress: {} }, { upstream_proxy: { url: "http://127.0.0.1:9" } }]) {
    await using rig = await around({ egress: { allow_private: ["localhost"] } });
    const client = await rig.overHttp2();
    await rig.reload(changed);
    client.request("/");
    equal((await client.next("reset", "headers")).code, 7);
  }
});

Deno.test("once TLS is turned off, a tunnel that was intercepted gets no credential", async () => {
  await using rig = await around();
  const [h1, h2] = [await rig.tunnel(), await rig.overHttp2()];
  const both =
    async () => [await h1.ask(get("/", "Authorization: own\r\n")), await h2.ask("/", { authorization: "own" })];
  await both();
  await rig.reload({ tls: { enabled: false } });
  await both();
  deepEqual(rig.keysSent(), [`Bearer ${KEY}`, `Bearer ${KEY}`, "own", "own"]);
});

Deno.test("an opaque tunnel ends with the reload that would refuse it, and with no other", async () => {
  const open = { unmatched: "deny", allow: ["localhost"], allow_private: ["localhost"] };
  await using rig = await around({ routes: [], egress: open });
  for (const withdrawn of [{ allow: [] }, { allow: [], unmatched: "ask" }, { allow_private: [] }]) {
    await rig.reload();
    const tunnel = await rig.tunnel({ ca: rig.path("upstream-ca.pem") });
    await rig.reload({ egress: { ...open, allow: ["localhost", "other.test"] } });
    equal((await tunnel.ask(get())).status, 200);
    await rig.reload({ egress: { ...open, ...withdrawn } });
    equal(await tunnel.rest(), "");
  }
});

Deno.test("a host that egress comes to deny is sent no further frame of any kind", async () => {
  await using rig = await around({ egress: { unmatched: "deny" } });
  const client = await rig.overHttp2();
  client.request("/hold");
  await client.ask("/");
  const before = rig.frames.seen.length;
  await rig.reload({ routes: [] });
  equal((await client.reply()).status, 403);
  client.out.settings(new Map([[4, 1234]]));
  client.out.window(0, 5678);
  client.out.goAway(0, 0, "stolen");
  await client.roundTrip();
  client.peer.close();
  await eventually(() => rig.frames.peer.ended);
  deepEqual(rig.frames.seen.slice(before), []);
});

for (const unmatched of ["deny", "ask"]) {
  Deno.test(`under egress "${unmatched}", a token host answers the dummy over HTTP/2, and is never dialled`, async () => {
    await using rig = await around({ egress: { unmatched, allow_private: ["localhost"] } });
    const token_url = `https://localhost:${rig.h2.port}/token`;
    const auth = { type: "oauth2", grant: "client_credentials", client_id: "c", token_url };
    await rig.reload({ routes: [rig.route({ match: { host: "api.test" }, auth })] });
    const client = await rig.overHttp2();
    await client.roundTrip();
    await client.upload(client.request("/token", { ":method": "POST", end: false }), `client_secret=${PLACEHOLDER}`);
    deepEqual([(await client.reply()).status, (await client.ask("/")).status, rig.h2.connections], [200, 403, 0]);
  });
}

Deno.test("a request whose body is still being read is decided by the config that it would go on under", async () => {
  await using rig = await around();
  const routes = [rig.route({ match: { paths: ["/"] }, auth: { type: "body", field: "key" } })];
  const form = { "content-type": "application/x-www-form-urlencoded", "content-length": 5, expect: "100-continue" };
  const lines = Object.entries(form).map(([name, value]) => `${name}: ${value}\r\n`).join("");
  await ensureCa({ cert: rig.path("other.pem"), key: rig.path("other-key.pem") });
  const withdrawals = [
    [{ routes: [], egress: { unmatched: "deny" } }, 403],
    [{ routes, tls: { upstream_ca_path: "other.pem" } }, 502],
    [{ routes, tls: { enabled: false } }, 200],
  ];
  for (const [withdrawn, status] of withdrawals) {
    await rig.reload({ routes });
    const [h1, h2] = [await rig.tunnel(), await rig.overHttp2()];
    await (await h1.send(get("/", lines, "POST"))).head();
    const stream = h2.request("/", { ":method": "POST", end: false, ...form });
    await h2.next("headers");
    await rig.reload(withdrawn);
    equal((await h1.ask("key=a")).status, status);
    await h2.upload(stream, "key=a");
    await h2.next("headers", "reset");
  }
  deepEqual(rig.requests.map(({ body }) => body), ["key=a", "key=a"]);
});

Deno.test("a request that waits for its secret, or for a second one after a 401, loses it to a reload", async () => {
  await using rig = await around();
  rig.api = rig.upstream(rig.answering(({ header }) => reply("", "", header("authorization") ? "401 No" : "200 OK")));
  const script = 'cd "$0"; while [ -e hold ]; do touch waiting; sleep 0.05; done; cat key';
  for (const cache_ttl of [undefined, "1h"]) {
    const secret = { source: "command", argv: ["sh", "-c", script, rig.dir], cache_ttl };
    await rig.reload({ routes: [rig.route({ auth: { type: "bearer", secret } })] });
    rig.write("hold", "");
    const answer = rig.ask(get());
    await eventually(() => exists(rig.path("waiting")));
    await rig.reload({ routes: [], egress: { allow_private: ["localhost"] } });
    rig.write("key", "the-next-key");
    Deno.removeSync(rig.path("hold"));
    equal((await answer).status, 200);
    Deno.removeSync(rig.path("waiting"));
    rig.write("key", KEY);
  }
  deepEqual(rig.keysSent(), [undefined, `Bearer ${KEY}`, undefined]);
});

Deno.test("a stream that waits for room at the upstream loses its credential to a reload", async () => {
  await using rig = await around({ secrets: { cache_ttl: "1h" } }, [[3, 1]]);
  const client = await rig.overHttp2();
  for (const path of ["/hold", "/"]) client.request(path);
  await client.roundTrip();
  await rig.reload({ tls: { enabled: false } });
  rig.frames.out.headers(1, fieldsOf({ ":status": 200 }), true);
  await rig.frames.out.flush();
  deepEqual([(await client.reply()).stream, (await client.reply()).stream], [1, 3]);
  deepEqual(rig.keysSent(), [`Bearer ${KEY}`, undefined]);
});

Deno.test("a WebSocket ends with the reload that would refuse it or withhold its credential, and with no other", async () => {
  await using rig = await around({ egress: { allow_private: ["localhost"] } });
  rig.api = rig.upstream(async (peer) => {
    await peer.head();
    await peer.send("HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\n\r\n");
    while (true) await peer.send(await peer.take(1));
  });
  const elsewhere = [rig.route({ match: { paths: ["/other"] } })];
  for (const withdrawn of [{ routes: [] }, { routes: elsewhere }, { tls: { enabled: false } }]) {
    await rig.reload();
    const socket = await rig.tunnel();
    await (await socket.send(get("/", "Connection: Upgrade\r\nUpgrade: websocket\r\n"))).head();
    await rig.reload({ routes: [rig.route({ name: "renamed" })] });
    equal(await (await socket.send("a")).take(1), "a");
    await rig.reload(withdrawn);
    await socket.send("b").catch(() => {});
    equal(await socket.more(), false);
  }
});

Deno.test("a token request whose body is still being read does not reach a host that a reload denies", async () => {
  await using rig = await around({ egress: { allow_private: ["localhost"] } });
  const token_url = `https://localhost:${rig.api.port}/token`;
  const auth = { type: "oauth2", grant: "client_credentials", client_id: "c", token_url };
  await rig.reload({ routes: [rig.route({ match: { host: "api.test" }, auth })] });
  const client = await rig.tunnel();
  await (await client.send(get("/token", "Content-Length: 3\r\nExpect: 100-continue\r\n", "POST"))).head();
  await rig.reload({ routes: [], egress: { unmatched: "deny" } });
  deepEqual([(await client.ask("a=b")).status, rig.requests], [403, []]);
});
