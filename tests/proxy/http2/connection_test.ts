// The HTTP/2 relay against scripted peers, for what no real client or server will do.

import { deepEqual, equal, match, ok } from "node:assert/strict";
import { fromLatin1 } from "../../../lib/base/bytes.ts";
import { FrameWriter } from "../../../lib/http2/frame_writer.ts";
import { fieldsOf, FramePeer, rawFrame, serveFrames } from "../../support/http2.ts";
import { eventually, freePort } from "../../support/programs.ts";
import { errorOf, KEY, MASKED, Rig } from "../../support/proxy.ts";

const OK = fieldsOf({ ":status": 200 });

/** A proxy in front of a scripted upstream; by default, one that records each request and says 200. */
async function around(script = undefined, routes = [{}]) {
  const rig = await Rig.create();
  rig.api = serveFrames(
    rig,
    script ?? (async (server) => {
      for (let head; (head = await server.next("headers"));) {
        rig.requests.push(head);
        if (head.header(":path") !== "/hold") server.out.headers(head.stream, OK, true);
      }
    }),
  );
  rig.configure({ routes: routes.map((route) => rig.route(route)) });
  rig.proxy = await rig.start();
  return rig;
}

Deno.test("only the credential and the offer of compression change, and the credential is never indexed", async () => {
  await using rig = await around();
  const client = await FramePeer.through(rig);
  const head = fieldsOf({ ":method": "GET", ":scheme": "https", ":authority": "localhost", ":path": "/a/../%zz?\xe9" });
  const rest = [["etag", "1"], ["authorization", "dummy"], ["x", "\xff"], ["etag", "2"], ["accept-encoding", "gzip"]];
  rest.push(["connect-accept-encoding", "gzip,br"]);
  client.out.headers(1, [...head, ...rest.map(([name, value]) => ({ name, value, indexable: true }))], true);
  await client.next("headers");
  deepEqual(rig.requests[0].fields.slice(3).map(Object.values), [
    [":path", "/a/../%zz?\xe9", true],
    ...[["etag", "1", true], ["x", "\xff", true], ["etag", "2", true], ["accept-encoding", "identity", true]],
    ["connect-accept-encoding", "identity", true],
    ["authorization", `Bearer ${KEY}`, false],
  ]);
});

Deno.test("nothing in a stream can send the secret elsewhere, or smuggle a second request", async () => {
  await using rig = await around();
  const client = await FramePeer.through(rig);
  const cases = [
    [{ ":authority": "evil.test" }, 421],
    [{ ":authority": "localhost:1" }, 421],
    [{ ":authority": "localhost@evil.test" }, 421],
    [{ host: "evil.test" }, 421],
    [{ ":path": "https://evil.test/" }, 400],
    [{ ":path": "/ HTTP/1.1" }, 400],
    [{ ":scheme": "http" }, 400],
    [{ ":protocol": "websocket" }, 400],
    [{ ":method": "CONNECT" }, 405],
    [{ ":method": "TRACE" }, 405],
    [{ a: "b\r\nhost: evil.test" }, 400],
    [{ Authorization: "upper case" }, 400],
    [{ "transfer-encoding": "chunked" }, 400],
    [{ a: "b", ":late": "c" }, 400],
  ];
  for (const [fields, status] of cases) {
    const answer = await client.ask("/", fields);
    deepEqual([answer.status, errorOf(answer).type], [status, "cordon_error"], JSON.stringify(fields));
  }
  equal((await client.ask("/")).status, 200);
  equal(rig.requests.length, 1);
});

Deno.test("an echo is masked in heads, across frames, in trailers and in a GOAWAY, and codes pass", async () => {
  await using rig = await around(async (server) => {
    await server.next("headers");
    server.out.headers(1, fieldsOf({ ":status": 103, link: KEY }), false);
    server.out.headers(1, fieldsOf({ ":status": 200, [KEY]: KEY }), false);
    for (const piece of [KEY.slice(0, 9), KEY.slice(9), " sk-"]) server.out.data(1, fromLatin1(piece), false);
    server.out.headers(1, fieldsOf({ last: KEY }), true);
    server.out.reset((await server.next("headers")).stream, 42);
    server.out.goAway(3, 11, `bye ${KEY}`);
  });
  const client = await FramePeer.through(rig);
  for (const path of ["/", "/reset"]) client.request(path);
  await client.next();
  const summary = client.seen.slice(1).map(({ fields = [], text, code }) =>
    [...fields.map(({ name, value }) => `${name}=${value}`), text, code].join("")
  );
  deepEqual(summary, [
    `:status=103link=${MASKED}`,
    `:status=200${MASKED}=${MASKED}`,
    MASKED,
    " ",
    "sk-",
    `last=${MASKED}`,
    "42",
    `bye ${MASKED}11`,
  ]);
});

Deno.test("a compressed reply is refused unless redaction is off, and a cut one never looks whole", async () => {
  await using rig = await around(async (server) => {
    for (let head; (head = await server.next("headers")).header(":path") !== "/cut";) {
      server.out.headers(head.stream, fieldsOf({ ":status": 200, [head.header("x")]: "gzip" }), false);
      server.out.data(head.stream, fromLatin1(KEY), true);
    }
    server.out.headers(9, OK, false);
    server.out.data(9, fromLatin1("part"), false);
  }, [{ name: "raw", redact: false, match: { paths: ["/raw"] } }, {}]);
  const client = await FramePeer.through(rig);
  for (const x of ["content-encoding", "grpc-encoding", "connect-content-encoding"]) {
    match(errorOf(await client.ask("/", { x })).fix, /redact = false/);
  }
  equal((await client.ask("/raw", { x: "content-encoding" })).body, KEY);
  client.request("/cut");
  await client.next();
  deepEqual(client.seen.filter(({ stream }) => stream === 9).map(({ end }) => end), [false, false]);
});

Deno.test("a reload and a revocation apply to an open connection", async () => {
  await using rig = await around();
  await rig.ok("setup");
  const fields = await rig.tokenField();
  const [client, other] = [await FramePeer.through(rig, { fields }), await FramePeer.through(rig, { fields })];
  const reload = (routes) => (rig.configure({ routes }), rig.ok("reload"));
  equal((await client.ask("/")).status, 200);
  await reload([rig.route({ match: { methods: ["POST"] } })]);
  equal((await client.ask("/")).status, 403);

  // The SSRF guard would now refuse this host, so its old connection must not serve.
  await reload([]);
  client.request("/");
  deepEqual([(await client.next("reset")).code, (await client.next("goaway")).code], [7, 0]);
  await rig.ok("token rotate");
  equal(await other.next("headers"), undefined);
  equal(rig.requests.length, 1);
});

Deno.test("a client that passes a bound is told so, and no other connection notices", async () => {
  await using rig = await around();
  const bystander = await FramePeer.through(rig);
  const times = (count, step) => (client) => Array.from({ length: count }, () => step(client));
  const raw = (bytes) => (client) => client.peer.send(bytes);
  const cases = [
    [raw(rawFrame(1, 5, 1, `\x40\x01a\x7f\xa1\x1e${"x".repeat(4000)}${"\xbe".repeat(20)}`)), 11, /64 KiB/],
    [raw(rawFrame(1, 0, 1) + rawFrame(9, 0, 1).repeat(40)), 11, /CONTINUATION/],
    [times(1001, (client) => client.request("/hold")), 1, /1000 streams/],
    [times(3000, (client) => client.out.reset(client.request("/hold"), 8)), 11, /resets/],
    [times(3000, (client) => client.out.ping(new Uint8Array(8), false)), 11, /pings/],
    [times(3000, (client) => client.out.settings(new Map())), 11, /settings/],
    [raw(rawFrame(1, 5, 1, "x".repeat(16_385))), 6, /16 KiB/],
    [raw(rawFrame(1, 0x25, 1, "\0\0\0\x01\0\x82")), 1, /itself/],
    [raw(rawFrame(1, 5, 1, "\x82\x20")), 9, /table size/],
    [raw(rawFrame(0, 0, 9, "x")), 1, /never opened/],
    [raw(rawFrame(5, 4, 1, "\0\0\0\x02")), 1, /push/],
  ];
  for (const [misbehave, code, reason] of cases) {
    const client = await FramePeer.through(rig);
    await misbehave(client);
    const farewell = await client.next("goaway");
    equal(farewell.code, code, farewell.text);
    match(farewell.text, reason);
    equal(await client.next(), undefined);
    equal((await bystander.ask("/")).status, 200);
  }
});

Deno.test("a reader that stalls holds the upstream back, however large its window", async () => {
  let sent = 0;
  await using rig = await around(async (server) => {
    server.out.headers((await server.next("headers")).stream, OK, false);
    for (; sent < 512; sent++) await (server.out.data(1, new Uint8Array(1 << 20), false), server.out.flush());
  });
  const client = await FramePeer.through(rig, { settings: [[4, 2 ** 30]] });
  client.out.window(0, 2 ** 30);
  client.request("/");
  await client.next("headers");
  await rig.untilSteady(() => sent);
  ok(sent < 100, `${sent} MiB were taken from the upstream`);
});

Deno.test("a route's token host is still under the SSRF guard", async () => {
  await using rig = await around();
  const auth = {
    type: "oauth2",
    grant: "client_credentials",
    client_id: "c",
    token_url: `https://localhost:${rig.api.port}/token`,
  };
  rig.configure({ routes: [rig.route({ match: { host: "api.test" }, auth })] });
  await rig.ok("reload");
  const answer = await (await FramePeer.through(rig)).ask("/admin");
  deepEqual([errorOf(answer).code, rig.api.connections], ["address_refused", 0]);
});

Deno.test("a client's GOAWAY does not overtake a stream that waits for its secret", async () => {
  const heard = [];
  await using rig = await around(async (server) => {
    for (let frame; (frame = await server.next("headers", "goaway"));) heard.push(frame.type);
  });
  const client = await FramePeer.through(rig);
  client.request("/");
  client.out.goAway(0, 0, "");
  await client.out.flush();
  await eventually(() => heard.length === 2);
  deepEqual(heard, ["headers", "goaway"]);
});

Deno.test("a later GOAWAY never names a higher stream, which clients take for a fault", async () => {
  await using rig = await around(async (server) => {
    await server.next("headers");
    await server.next("ping");
    server.out.goAway(2 ** 31 - 1, 0, "");
    server.out.headers(1, OK, true);
  });
  const client = await FramePeer.through(rig);
  client.request("/");
  await client.out.flush();
  await eventually(() => rig.proxy.output.includes("injecting"));
  rig.configure({ routes: [] });
  await rig.ok("reload");
  client.request("/");
  const first = await client.next("goaway");
  client.out.ping(new Uint8Array(8), false);
  deepEqual([first.lastStream, (await client.next("goaway")).lastStream], [3, 3]);
  equal((await client.next("headers")).stream, 1);
});

Deno.test("a connection that found no upstream ends with the reason, so that a later call dials again", async () => {
  await using rig = await around();
  const client = await FramePeer.through(rig, { port: freePort() });
  match((await client.next("goaway")).text, /cannot be reached/);
});

Deno.test("header blocks that decode to far more than they took wait for a stalled reader too", async () => {
  // One entry of 4 KB in the table, and then blocks of a few bytes that each name it 15 times.
  const interim = (fields) => rawFrame(1, 4, 1, `\x08\x03103${fields}`);
  const flood = interim(`\x40\x01a\x7f\xa1\x1e${"x".repeat(4000)}`) + interim("\xbe".repeat(15)).repeat(2000);
  await using rig = await around(async (server) => {
    await server.next("headers");
    // Long frames first, so that the proxy reads the most that it can at once.
    await server.peer.send(rawFrame(99, 0, 0, "x".repeat(16_000)).repeat(64) + flood);
    await server.next();
  });
  const daemon = (await rig.proxy.stop(), await rig.startWithLimits({ drainMs: 0 }));
  const { headers } = FrameWriter.prototype;
  let [most, blocks] = [0, 0];
  rig.cleanup.defer(() => void (FrameWriter.prototype.headers = headers));
  FrameWriter.prototype.headers = function (...args) {
    [most, blocks] = [Math.max(most, this.backlog), blocks + 1];
    return headers.apply(this, args);
  };
  const client = await FramePeer.through(rig);
  client.request("/");
  await client.next("headers");
  await rig.untilSteady(() => blocks);
  await eventually(() => daemon.connections === 1);
  ok(most < 1 << 20 && blocks < 2000, `${most} bytes waited for the client`);
});

Deno.test("a shutdown lets an open stream finish, and sends a new one away unprocessed", async () => {
  await using rig = await around(async (server) => {
    server.out.headers((await server.next("headers")).stream, OK, false);
    await server.next("data");
    server.out.data(1, fromLatin1("the end"), true);
    await server.next();
  });
  const daemon = (await rig.proxy.stop(), await rig.startWithLimits({ drainMs: 30_000 }));
  const client = await FramePeer.through(rig);
  client.request("/", { end: false });
  await client.next("headers");
  const stopped = daemon.stop();
  client.request("/");
  deepEqual([(await client.next("goaway")).code, (await client.next("reset")).code], [0, 7]);
  client.out.data(1, fromLatin1("go on"), true);
  equal((await client.next("data")).text, "the end");
  equal(await client.next(), undefined);
  await stopped;
});
