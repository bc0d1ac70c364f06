// What keeps a secret in, and a peer within the rules, on an HTTP/2 stream.

import { deepEqual, equal, match } from "node:assert/strict";
import { fromLatin1 } from "../../../lib/base/bytes.ts";
import { fieldsOf, FramePeer, rawFrame, recordingFrames, serveFrames } from "../../support/http2.ts";
import { eventually } from "../../support/programs.ts";
import { errorOf, KEY, MASKED, Rig } from "../../support/proxy.ts";

const OK = fieldsOf({ ":status": 200 });
const POST = { ":method": "POST", end: false };
const X = fromLatin1("x");

async function around(scriptFor = (rig) => recordingFrames(rig.requests), limits = {}) {
  const rig = await Rig.create();
  rig.api = serveFrames(rig, scriptFor(rig));
  rig.configure({ routes: [rig.route()], secrets: { cache_ttl: "1h" } });
  await rig.startWithLimits({ drainMs: 0, ...limits });
  return rig;
}

Deno.test("a proxy token in a stream goes no further, and no setting turns on push or an extension", async () => {
  let server;
  await using rig = await around((rig) => (peer) => recordingFrames(rig.requests)(server = peer));
  const client = await FramePeer.through(rig, { settings: [[2, 1], [8, 1], [4, 1000]] });
  await client.ask("/", { "proxy-authorization": "Basic YTpi" });
  equal(rig.requests[0].header("proxy-authorization"), undefined);
  deepEqual(server.seen[0].values, new Map([[4, 1000], [2, 0]]));
});

Deno.test("after a 401 or UNAUTHENTICATED, in a head or in trailers, the next stream has the new key", async () => {
  const script = (rig) => async (server) => {
    for (let head; (head = await server.next("headers"));) {
      const path = head.header(":path");
      rig.requests.push(head.header("authorization"));
      if (path === "/trailers") server.out.headers(head.stream, OK, false);
      const fields = { "/": { ":status": 200 }, "/401": { ":status": 401 }, "/trailers": { "grpc-status": 16 } }[path];
      server.out.headers(head.stream, fieldsOf(fields ?? { ":status": 200, "grpc-status": 16 }), true);
    }
  };
  for (const path of ["/401", "/head", "/trailers"]) {
    await using rig = await around(script);
    const client = await FramePeer.through(rig);
    rig.write("key", "rotated-key");
    for (const asked of ["/", path]) await client.ask(asked);
    deepEqual(rig.requests, Array(2).fill(`Bearer ${KEY}`));
    await eventually(() => client.ask("/").then(() => rig.requests.at(-1) === "Bearer rotated-key"));
  }
});

Deno.test("a reply that may be encoded is refused however it says so, and a binary field is masked", async () => {
  await using rig = await around(() => async (server) => {
    for (let head; (head = await server.next("headers"));) {
      const name = decodeURIComponent(head.header(":path").slice(1));
      server.out.headers(
        head.stream,
        fieldsOf({ ":status": 200, [name]: name === "a-bin" ? btoa(KEY) : "gzip" }),
        false,
      );
      server.out.data(head.stream, X, true);
    }
  });
  const client = await FramePeer.through(rig);
  for (const name of ["Content-Encoding", "content-encoding%20", "transfer-encoding", "GRPC-Encoding"]) {
    equal((await client.ask(`/${name}`)).status, 502, name);
  }
  equal(atob((await client.ask("/a-bin")).header("a-bin")), MASKED);
});

Deno.test("a stream that fails or is given up is reset at the upstream, and a refused HEAD has no body", async () => {
  await using rig = await around();
  const client = await FramePeer.through(rig);
  await client.ask("/");
  client.out.reset(client.request("/", POST), 8);
  client.out.headers(client.request("/", POST), fieldsOf({ A: "malformed" }), true);
  equal(errorOf(await client.reply()).code, "bad_request");
  equal((await client.ask("/", { ":method": "HEAD", host: "evil.test" })).body, "");
  await client.roundTrip();
  deepEqual(rig.requests.map(({ reset, trailers }) => [reset, trailers]).slice(1), Array(2).fill([true, undefined]));
});

Deno.test("a client that breaks the order of a stream loses its connection", async () => {
  await using rig = await around(() => (server) => server.next());
  const head = fieldsOf({ ":method": "GET", ":scheme": "https", ":authority": "localhost", ":path": "/" });
  const cases = [
    [(client) => client.out.headers(2, head, true), /even id/],
    [(client) => client.out.data(client.request("/"), X, true), /after its end/],
    [(client) => client.out.headers(client.request("/", POST), [], false), /trailers do not end/],
    [(client) => client.out.window(0, 2 ** 31 - 1), /over 2 GiB/],
    [(client) => client.out.window(client.request("/"), 2 ** 31 - 1), /over 2 GiB/],
    [(client) => client.peer.send(rawFrame(99, 0, 0).repeat(3000)), /empty frames/],
    [
      (client) => Array.from({ length: 3000 }, () => client.out.headers(client.request("/", POST), head, true)),
      /resets/,
    ],
  ];
  for (const [misbehave, reason] of cases) {
    const client = await FramePeer.through(rig);
    await misbehave(client);
    match((await client.next("goaway")).text, reason);
  }
});

Deno.test("an upstream that breaks the order of a reply gets nothing past the mask", async () => {
  const cases = [
    [(out) => out.data(1, fromLatin1(KEY), true), /before its head/],
    [(out) => (out.headers(1, OK, true), out.data(1, fromLatin1(KEY), true)), /after its end/],
    [(out) => (out.headers(1, OK, false), out.headers(1, [], false)), /trailers do not end/],
    [(out) => out.headers(3, OK, true), /never opened/],
  ];
  let turn = 0;
  await using rig = await around(() => async (server) => {
    await server.next("headers");
    cases[turn++][0](server.out);
    await server.next();
  });
  for (const [_, reason] of cases) {
    const client = await FramePeer.through(rig);
    client.request("/", POST);
    match((await client.next("goaway", "data")).text, reason);
  }
});

Deno.test("a connection that does not open as HTTP/2, or stays idle, is ended with the reason", async () => {
  await using rig = await around(undefined, { idleMs: 1 });
  match((await (await FramePeer.through(rig)).next("goaway")).text, /idle/);
  const { peer } = await rig.connect(`localhost:${rig.api.port}`);
  await (await peer.startTls("localhost", rig.ca, ["h2"])).send("x".repeat(24) + rawFrame(4, 0, 0));
  match((await new FramePeer(peer).next("goaway", "settings")).text, /does not open/);
});
