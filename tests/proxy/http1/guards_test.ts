// What keeps a secret in, and one request from passing for another, over HTTP/1.1.

import { deepEqual, equal, match, ok } from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { fromLatin1 } from "../../../lib/base/bytes.ts";
import { PLACEHOLDER } from "../../../lib/config/placeholder.ts";
import { MAX_HELD, MemoryShare } from "../../../lib/proxy/held_bytes.ts";
import { eventually } from "../../support/programs.ts";
import { auditOf, errorOf, get, KEY, MASKED, reply, Rig } from "../../support/proxy.ts";

const CHUNKED = "Transfer-Encoding: chunked\r\n";
const FORM = "Content-Type: application/x-www-form-urlencoded\r\n";
const post = (path, fields, body) => get(path, `${fields}Content-Length: ${body.length}\r\n`, "POST") + body;
const zip = (text) => gzipSync(fromLatin1(text)).toString("latin1");

/** A proxy in this process, before an upstream that answers each request with what `respond` gives. */
async function around(respond = undefined, { route = {}, config = {} } = {}) {
  const rig = await Rig.create();
  rig.api = rig.upstream(rig.answering(respond));
  rig.configure({ routes: [rig.route(route)], ...config });
  rig.daemon = await rig.startWithLimits({ drainMs: 0 });
  return rig;
}

Deno.test("the body of a refused request is never read as a request", async () => {
  await using rig = await around(undefined, { route: { match: { paths: ["/"] } } });
  const [head, hidden] = [get("/refused", `Content-Length: ${get().length}\r\n`, "POST"), get()];
  const late = await rig.tunnel();
  equal((await late.ask(head)).header("connection"), "close");
  equal(await (await late.send(hidden)).rest(), "");

  const prompt = await rig.tunnel();
  equal((await prompt.ask(head + hidden)).status, 403);
  equal((await prompt.ask(get("/other"))).status, 403);
  for (const start of ["GET /health", `CONNECT localhost:${rig.api.port}`]) {
    const client = await (await rig.client()).send(
      `${start} HTTP/1.1\r\nContent-Length: ${hidden.length}\r\n\r\n${hidden}`,
    );
    match(await client.message().then(({ head }) => head), /Connection: close/);
    equal(await client.rest(), "");
  }
  equal(rig.requests.length, 0);
});

Deno.test("a refused HEAD has no body, and a Host that passed once does not vouch for the next", async () => {
  await using rig = await around();
  const client = await rig.tunnel();
  equal((await client.ask(get())).status, 200);
  for (let i = 0; i < 2; i++) {
    match(await (await client.send("HEAD / HTTP/1.1\r\nHost: a.test\r\n\r\n")).head(), /^HTTP\/1.1 421/);
  }
});

Deno.test("an echo is masked in a 101 and in a decoded body's trailers, and what cannot be decoded is refused", async () => {
  const answers = {
    "/upgrade": `HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nEcho: ${KEY}\r\n\r\n`,
    "/trailers": `HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\n${CHUNKED}\r\n${zip("a").length.toString(16)}\r\n` +
      `${zip("a")}\r\n0\r\nEcho: ${KEY}\r\n\r\n`,
    "/range": reply(zip(KEY), "Content-Encoding: gzip\r\n", "206 Partial Content"),
    "/nested": reply(zip(zip(zip(zip(KEY)))), "Content-Encoding: gzip, gzip, gzip, gzip\r\n"),
    "/hints": `HTTP/1.1 103 Early Hints\r\n\r\n${reply()}`,
  };
  await using rig = await around(({ head }) => answers[head.split(" ")[1]]);
  equal((await rig.ask(get("/upgrade", "Connection: Upgrade\r\nUpgrade: websocket\r\n"))).header("echo"), MASKED);
  equal((await rig.ask(get("/trailers"))).trailers, `Echo: ${MASKED}\r\n`);
  for (const path of ["/range", "/nested"]) equal(errorOf(await rig.ask(get(path))).code, "bad_reply");
  equal((await rig.ask("GET /hints HTTP/1.0\r\n\r\n")).status, 200);
});

Deno.test("a connection to a private address that a route may use is not lent to a request that may not", async () => {
  await using rig = await Rig.create();
  rig.api = rig.upstream();
  const token_url = `https://localhost:${rig.api.port}/token`;
  const auth = { type: "oauth2", grant: "client_credentials", client_id: "c", token_url };
  rig.configure({ routes: [rig.route({ match: { host: "api.test" }, auth })] });
  await rig.startWithLimits({ drainMs: 0 });
  const client = await rig.tunnel();
  equal((await client.ask(post("/token", FORM, "client_secret=own"))).status, 200);
  equal(errorOf(await client.ask(get("/admin"))).code, "address_refused");
});

Deno.test("a connection is not used again past the server's Keep-Alive, or after an upload that was cut short", async () => {
  await using rig = await Rig.create();
  const answers = [reply("", "Keep-Alive: timeout=0\r\n"), reply("", "", "413 Too Large"), reply()];
  rig.api = rig.upstream(async (peer, number) => {
    while (await peer.head()) await peer.send(answers[number - 1]);
  });
  rig.configure({ routes: [rig.route()] });
  await rig.startWithLimits({ drainMs: 0 });
  await rig.ask(get());
  const early = await rig.ask(get("/", "Content-Length: 9\r\n", "POST"));
  deepEqual([early.status, early.header("connection"), (await rig.ask(get())).body], [413, "close", "ok"]);
});

Deno.test("a held body counts against the one memory budget until its request ends, in any framing", async () => {
  await using rig = await around(undefined, {
    route: { match: { paths: ["/"] }, auth: { type: "body", field: "key" } },
  });
  const chunked = (size) =>
    `${get("/", FORM + CHUNKED, "POST")}${size.toString(16)}\r\n${"x".repeat(size)}\r\n0\r\n\r\n`;
  equal((await rig.ask(chunked((1 << 20) + 1))).status, 413);
  await eventually(() => rig.daemon.connections === 0);
  using others = new MemoryShare();
  others.grow(MAX_HELD - 50_000);
  for (const request of [post("/", FORM, "x".repeat(60_000)), chunked(60_000)]) {
    equal(errorOf(await rig.ask(request)).code, "too_many_connections");
  }
  const client = await rig.tunnel();
  for (let i = 0; i < 3; i++) equal((await client.ask(post("/", FORM, "x".repeat(40_000)))).status, 200);
});

Deno.test("a body that was read and then passes keeps its chunks and trailers, and is asked for only once", async () => {
  await using rig = await Rig.create();
  const body = "03;a=b\r\na=b\r\n2\r\n&c\r\n0\r\nLast: word\r\n\r\n";
  rig.api = rig.upstream(async (peer) => await peer.send(reply(await peer.until("word\r\n\r\n"))));
  const token_url = `https://localhost:${rig.api.port}/token`;
  rig.configure({
    routes: [rig.route({ auth: { type: "oauth2", grant: "client_credentials", client_id: "c", token_url } })],
  });
  await rig.startWithLimits({ drainMs: 0 });
  const client = await rig.tunnel();
  equal((await client.ask(get("/token", `Expect: 100-continue\r\n${CHUNKED}`, "POST"))).status, 100);
  equal((await client.ask(body)).body, get("/token", CHUNKED, "POST") + body);
});

Deno.test("a token host gives neither the dummy nor passage to a client with no proxy token, or a wrong one", async () => {
  await using rig = await Rig.create();
  rig.api = rig.upstream(undefined, { plain: true });
  const token_url = `http://localhost:${rig.api.port}/token`;
  const auth = { type: "oauth2", grant: "client_credentials", client_id: "c", token_url };
  rig.configure({ routes: [rig.route({ match: { host: "api.test" }, auth })] });
  await rig.ok("setup");
  await rig.start();
  const client = await rig.client();
  const statuses = [];
  for (const token of ["", "Proxy-Authorization: Basic YTpi\r\n", await rig.tokenField()]) {
    for (const secret of [PLACEHOLDER, "own"]) {
      statuses.push((await client.ask(post(token_url, FORM + token, `client_secret=${secret}`))).status);
    }
  }
  // With no token it is a host like any other, and this one is private.
  deepEqual([statuses, rig.requests.length], [[403, 403, 407, 407, 200, 200], 1]);
});

Deno.test("a huge method or path cannot fill the audit file, and an idle connection is closed", async () => {
  await using rig = await Rig.create();
  rig.api = rig.upstream();
  rig.configure({ routes: [rig.route()], audit: { path: "audit.jsonl" } });
  const daemon = await rig.startWithLimits({ idleMs: 1 });
  const client = await rig.tunnel();
  await client.ask(get(`/${"p".repeat(20_000)}`, "", "M".repeat(20_000)));
  equal(await client.rest(), "");
  await daemon.stop();
  ok(JSON.stringify(auditOf(rig)).length < 2000);
});
