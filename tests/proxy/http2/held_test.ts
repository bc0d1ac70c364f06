// Streams that Cordon holds back or answers itself, with the ids and windows that this takes.

import { deepEqual, equal, match, ok, rejects } from "node:assert/strict";
import { fromLatin1 } from "../../../lib/base/bytes.ts";
import { PLACEHOLDER } from "../../../lib/config/placeholder.ts";
import { FrameWriter } from "../../../lib/http2/frame_writer.ts";
import { MAX_HELD, MemoryShare } from "../../../lib/proxy/held_bytes.ts";
import { Outflow, Outlet } from "../../../lib/proxy/http2/flow.ts";
import { Link } from "../../../lib/proxy/http2/link.ts";
import { StreamRequest } from "../../../lib/proxy/http2/request.ts";
import { REQUEST_WINDOW } from "../../../lib/proxy/http2/settings.ts";
import { fieldsOf, FramePeer, recordingFrames, serveFrames } from "../../support/http2.ts";
import { eventually } from "../../support/programs.ts";
import { errorOf, KEY, Rig } from "../../support/proxy.ts";

const OK = fieldsOf({ ":status": 200 });
const POST = { ":method": "POST", end: false };
const FORM = { ...POST, "content-type": "application/x-www-form-urlencoded" };
const HOLD = 'cd "$0"; while [ -e hold ]; do sleep 0.05; done; cat key';

/** /slow waits for its secret while the file `hold` exists, and /body has its key put into the body. */
async function around({ script = undefined, respond = undefined, settings = [], client = [] } = {}) {
  const rig = await Rig.create();
  rig.api = serveFrames(rig, script ?? recordingFrames(rig.requests, respond), {}, settings);
  const secret = { source: "command", argv: ["sh", "-c", HOLD, rig.dir] };
  const routes = [
    { name: "slow", match: { paths: ["/slow"] }, auth: { type: "bearer", secret } },
    { name: "body", match: { paths: ["/body"] }, auth: { type: "body", field: "key" } },
    {},
  ];
  rig.configure({ routes: routes.map((route) => rig.route(route)) });
  await rig.startWithLimits({ drainMs: 0 });
  rig.write("hold", "");
  rig.h2 = await FramePeer.through(rig, { settings: client });
  return rig;
}

const received = (client) => client.seen.reduce((sum, { content }) => sum + (content?.length ?? 0), 0);

Deno.test("a stream that waits holds up no other, keeps its body and trailers, and is not sent if given up", async () => {
  await using rig = await around();
  const client = rig.h2;
  const large = "x".repeat(REQUEST_WINDOW);
  const [kept, givenUp] = [client.request("/slow", POST), client.request("/slow", POST)];
  await client.upload(kept, large, false);
  client.out.headers(kept, fieldsOf({ last: "word" }), true);
  await client.upload(givenUp, "never");
  for (const stream of [givenUp, client.request("/slow")]) client.out.reset(stream, 8);
  const later = client.request("/", POST);
  await client.upload(later, large + large);
  equal((await client.reply()).stream, later);

  Deno.removeSync(rig.path("hold"));
  equal((await client.reply()).stream, kept);
  await client.ask("/slow");
  deepEqual(rig.requests.map(({ stream, body, trailers }) => [stream, body.length, trailers?.[0].value]), [
    [1, 2 * large.length, undefined],
    [3, large.length, "word"],
    [5, 0, undefined],
  ]);
});

Deno.test("body auth reads past the client's window, and sends the new body within the upstream's", async () => {
  const [window, rest] = [5000, `&b=${"x".repeat(600_000)}`];
  let [body, length, most] = ["", undefined, 0];
  const script = async (server) => {
    const head = await server.next("headers");
    length = [head.header("content-length"), head.header("expect")];
    for (let unpaid = 0, frame = head; !frame.end;) {
      body += (frame = await server.next("data")).text;
      most = Math.max(most, unpaid += frame.text.length);
      if (unpaid < window) continue;
      for (const id of [0, 1]) server.out.window(id, unpaid);
      unpaid = 0;
    }
    server.out.headers(1, OK, true);
    await server.next();
  };
  await using rig = await around({ script, settings: [[4, window]] });
  const sent = `key=dummy${rest}`;
  const stream = rig.h2.request("/body", { ...FORM, "content-length": sent.length, expect: "100-continue" });
  equal((await rig.h2.next("headers")).header(":status"), "100");
  await rig.h2.upload(stream, sent);
  equal((await rig.h2.reply()).status, 200);
  ok(body === `key=${KEY}${rest}`);
  deepEqual([length, most], [[`${body.length}`, undefined], window]);

  const tooLarge = await rig.h2.ask("/body", { ...FORM, "content-length": 2 << 20 });
  deepEqual([tooLarge.status, (await rig.h2.next("reset")).code], [413, 0]);
});

Deno.test("a token request with the dummy is answered, and any other passes as sent", async () => {
  await using rig = await Rig.create();
  rig.api = serveFrames(rig, recordingFrames(rig.requests));
  const token_url = `https://localhost:${rig.api.port}/token`;
  rig.configure({
    routes: [rig.route({ auth: { type: "oauth2", grant: "client_credentials", client_id: "c", token_url } })],
  });
  await rig.startWithLimits({ drainMs: 0 });
  const client = await FramePeer.through(rig);
  await client.upload(client.request("/token", FORM), `client_secret=${PLACEHOLDER}`);
  equal(JSON.parse((await client.reply()).body).access_token, PLACEHOLDER);
  await client.upload(client.request("/token", FORM), "client_secret=own");
  equal((await client.reply()).status, 200);
  deepEqual(rig.requests.map(({ body, header }) => [body, header("authorization")]), [[
    "client_secret=own",
    undefined,
  ]]);
});

Deno.test("heads and bodies that wait count against the one memory budget, and give it back", async () => {
  await using rig = await around();
  const client = rig.h2;
  using others = new MemoryShare();
  others.grow(MAX_HELD - 50_000);
  const parked = client.request("/slow", POST);
  await client.upload(parked, "x".repeat(40_000), false);
  equal(errorOf(await client.ask("/slow", { padding: "x".repeat(20_000) })).code, "too_many_connections");
  await client.upload(client.request("/body", FORM), "x".repeat(20_000));
  equal(errorOf(await client.reply()).code, "too_many_connections");
  equal((await client.ask("/")).status, 200);

  client.out.reset(parked, 8);
  await client.roundTrip();
  others.grow(50_000);
  equal(rig.requests.length, 1);
});

Deno.test("refusals that a client leaves unread count against the memory budget", async () => {
  await using rig = await around({ client: [[4, 0]] });
  using others = new MemoryShare();
  others.grow(MAX_HELD - 50_000);
  const refused = { ":authority": "elsewhere", padding: "x".repeat(30_000) };
  const [, second] = [rig.h2.request("/", refused), rig.h2.request("/", refused)];
  await rig.h2.roundTrip();
  deepEqual(rig.h2.seen.filter(({ type }) => type === "reset").map(({ stream }) => stream), [second]);
});

Deno.test("a stream that waits is given no more window, and a client that overruns it is sent away", async () => {
  await using rig = await around();
  const stream = rig.h2.request("/slow", POST);
  await rig.h2.upload(stream, "x".repeat(REQUEST_WINDOW), false);
  await rig.h2.roundTrip();
  rig.h2.out.data(stream, fromLatin1("x"), false);
  equal((await rig.h2.next("goaway")).code, 3);
});

Deno.test("streams that were held go on no faster than the upstream allows them to be open", async () => {
  const heard = [];
  const script = async (server) => {
    for (let head; (head = await server.next("headers"));) {
      server.out.ping(new Uint8Array(8), false);
      heard.push(head.stream, (await server.next("ping", "headers")).type);
      server.out.headers(head.stream, OK, true);
    }
  };
  await using rig = await around({ script, settings: [[3, 1]] });
  for (let i = 0; i < 3; i++) rig.h2.request("/");
  for (let i = 0; i < 3; i++) rig.h2.out.ping((await rig.h2.next("ping")).data, true);
  await rig.h2.next("headers");
  deepEqual(heard, [1, "ping", 3, "ping", 5, "ping"]);
});

Deno.test("the upstream's GOAWAY is put into the client's ids, and what it did not take is safe to send again", async () => {
  const script = async (server) => {
    for (let i = 0; i < 2; i++) await server.next("headers");
    server.out.goAway(1, 0, "");
    server.out.headers(1, OK, true);
    await server.next();
  };
  await using rig = await around({ script });
  for (const path of ["/slow", "/", "/"]) rig.h2.request(path);
  await rig.h2.next("headers");
  const summary = rig.h2.seen.slice(1).map(({ type, stream, lastStream, code }) => [type, stream ?? lastStream, code]);
  deepEqual(summary, [["goaway", 3, 0], ["reset", 1, 7], ["headers", 3, undefined]]);
});

Deno.test("an own reply neither takes the client past its window nor keeps that from filling", async () => {
  const credits = [];
  const script = async (server) => {
    server.out.headers((await server.next("headers")).stream, OK, false);
    server.out.data(1, new Uint8Array(65_535), true);
    credits.push((await server.next("window")).increment);
    await server.next();
  };
  await using rig = await around({ script });
  const client = rig.h2;
  const own = (await client.ask("/", { host: "evil.test" })).body.length;
  client.request("/");
  while (received(client) < 65_535) await client.next("data");
  // This head is behind any content that was sent too early.
  client.request("/", { host: "evil.test" });
  deepEqual([(await client.next("headers")).stream, received(client)], [5, 65_535]);
  client.out.window(0, 10_000);
  const rest = [await client.next("data"), await client.next("data")];
  deepEqual(rest.map(({ stream, text, end }) => [stream, text.length, end]), [[3, own, true], [5, own, true]]);
  await eventually(() => credits.length > 0);
  deepEqual(credits, [10_000 - 2 * own]);
});

Deno.test("bytes that could begin the secret do not stall a small window, and a whole reply outlives its upstream", async () => {
  const text = `0123456789${KEY.slice(0, -1)}!`;
  const script = async (server) => {
    server.out.headers((await server.next("headers")).stream, OK, false);
    for (let [sent, room] = [0, 16];;) {
      server.out.data(1, fromLatin1(text.slice(sent, room)), false);
      if ((sent = room) >= text.length) break;
      const { stream, increment } = await server.next("window");
      if (stream === 1) room += increment;
    }
    server.out.headers(1, fieldsOf({ last: "word" }), true);
    await server.out.flush();
    await server.peer.conn.closeWrite();
    await server.next();
  };
  await using rig = await around({ script, client: [[4, 16]] });
  rig.h2.request("/");
  match((await rig.h2.next("goaway")).text, /upstream closed/);
  equal(received(rig.h2), 16);
  rig.h2.out.settings(new Map([[4, 100]]));
  equal((await rig.h2.next("headers")).header("last"), "word");
  equal(rig.h2.seen.map((frame) => frame.type === "data" ? frame.text : "").join(""), text);
  equal(await rig.h2.next(), undefined);
});

Deno.test("a body that has been dropped is never taken for an empty one, even while its stream is open", async () => {
  const out = new FrameWriter({ write: () => Promise.resolve() });
  const fields = fieldsOf({ ":method": "POST", ":scheme": "https", ":authority": "localhost", ":path": "/" });
  const request = new StreamRequest({ stream: 1, fields, end: false }, {}, out, new Outflow(new Outlet(out), () => {}));
  const reading = request.readBody(10);
  request.discard();
  await rejects(reading, /client left/);
  request.receive({ type: "data", content: fromLatin1("x"), padding: 0, end: true });
  await rejects(request.readBody(10), /client left/);
  await rejects(request.wait(Promise.resolve()), /client left/);
});

Deno.test("when a slow peer takes a backlog and says nothing, the other peer is still given room to go on", async () => {
  const [slowWrite, toClient] = [Promise.withResolvers(), []];
  const link = new Link(
    new FrameWriter({ write: (bytes) => Promise.resolve(void toClient.push(bytes.length)) }),
    new FrameWriter({ write: () => slowWrite.promise }),
  );
  link.upstream.initial = link.upstream.room = 1 << 30;
  using upload = new Outflow(link.upstream, () => link.client.out.window(1, 1));
  upload.data(new Uint8Array(REQUEST_WINDOW), false);
  upload.head(1, OK, false);
  upload.resume();
  link.flush();
  await link.client.out.flush();
  deepEqual([upload.size > 0, toClient.length], [true, 1]);

  slowWrite.resolve();
  await eventually(() => upload.size === 0);
  deepEqual([link.client.out.backlog, toClient.length], [0, 2]);
});
