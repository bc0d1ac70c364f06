// What a server could read in two ways is refused in every version of HTTP.

import { deepEqual, equal } from "node:assert/strict";
import { fromLatin1 } from "../../lib/base/bytes.ts";
import { fieldsOf, FramePeer, recordingFrames, serveFrames } from "../support/http2.ts";
import { Rig } from "../support/proxy.ts";

const length = (...values) => values.map((value) => ["content-length", value]);

const CASES = {
  "two lengths": { fields: length("1", "2"), body: "x" },
  "a list of lengths": { fields: length("1, 1"), body: "x" },
  "a length with a sign": { fields: length("+1"), body: "x" },
  "a negative length": { fields: length("-1") },
  "a length in hex": { fields: length("0x1"), body: "x" },
  "an empty length": { fields: length("") },
  "a length too large to count": { fields: length("1".repeat(20)), body: "x" },
  "a length that ends in a tab": { fields: length("1\t"), body: "x" },
  "a length and chunks": { fields: [...length("1"), ["transfer-encoding", "chunked"]], body: "x" },
  "another transfer coding": { fields: [["transfer-encoding", "gzip"]], body: "x" },
  "a length in a trailer": { body: "x", trailers: length("1") },
  "a transfer coding in a trailer": { body: "x", trailers: [["transfer-encoding", "chunked"]] },
  "a malformed trailer": { body: "x", trailers: [["a b", "c"]] },
  "a pseudo-header in a trailer": { body: "x", trailers: [[":path", "/other"]] },
  "a line break in a trailer": { body: "x", trailers: [["a", "b\nc"]] },
  "two hosts": { fields: [["host", "localhost"], ["host", "localhost"]] },
  "a space in a name": { fields: [["a ", "b"]] },
  "a control character": { fields: [["a", "b\x0bc"]] },
  "a DEL": { fields: [["a", "b\x7f"]] },
  "a bare CR": { fields: [["a", "b\rc"]] },
  "a folded field": { fields: [["a", "b\r\n c"]] },
  "a space in the method": { method: "GET /" },
  "a fragment": { path: "/a#b" },
  "a relative target": { path: "a" },
  "an asterisk for a target": { path: "*" },
  "too many fields": { fields: Array(300).fill(["a", "b"]), status: 431 },
};

/** HTTP/1.1 cannot say these, since there the length is the framing. */
const FALSE_LENGTHS = {
  "a body after a length of 0": { fields: length("0"), body: "x" },
  "a body that is too long": { fields: length("1"), body: "xx" },
  "a body that is too short": { fields: length("2"), body: "x" },
  "a length and no body": { fields: length("1") },
  "trailers before the length is reached": { fields: length("2"), body: "x", trailers: [["a", "b"]] },
};

const REPEATED_LENGTH = { fields: length("1", "1"), body: "x" };

async function overHttp1(rig, { method = "POST", path = "/", fields = [], body = "", trailers = undefined }) {
  const lines = (pairs) => pairs.map(([name, value]) => `${name}: ${value}\r\n`).join("");
  const rest = trailers
    ? `Transfer-Encoding: chunked\r\n\r\n1\r\n${body}\r\n0\r\n${lines(trailers)}\r\n`
    : `\r\n${body}`;
  return await rig.ask(`${method} ${path} HTTP/1.1\r\nHost: localhost\r\n${lines(fields)}${rest}`);
}

function overHttp2(client, stream, { method = "POST", path = "/", fields = [], body = "", trailers = undefined }) {
  const listed = (pairs) => pairs.map(([name, value]) => ({ name, value }));
  const head = fieldsOf({ ":method": method, ":scheme": "https", ":authority": "localhost", ":path": path });
  client.out.headers(stream, [...head, ...listed(fields)], !body);
  if (body) client.out.data(stream, fromLatin1(body), !trailers);
  if (trailers) client.out.headers(stream, listed(trailers), true);
  return client.reply();
}

Deno.test("HTTP/1.1 and HTTP/2 refuse the same ambiguous requests, and no server gets the whole of one", async () => {
  await using rig = await Rig.create();
  const streams = [];
  rig.api = rig.upstream();
  const { port } = serveFrames(rig, recordingFrames(streams));
  rig.configure({ routes: [rig.route()], secrets: { cache_ttl: "1h" } });
  await rig.startWithLimits({ drainMs: 0 });
  const client = await FramePeer.through(rig, { port });
  let stream = -1;

  for (const [name, { status = 400, ...request }] of Object.entries(CASES)) {
    const answers = [await overHttp1(rig, request), await overHttp2(client, stream += 2, request)];
    deepEqual(answers.map((answer) => answer.status), [status, status], name);
  }
  for (const [name, request] of Object.entries(FALSE_LENGTHS)) {
    equal((await overHttp2(client, stream += 2, { ...request, path: `/${request.fields[0][1]}` })).status, 400, name);
  }
  await overHttp1(rig, REPEATED_LENGTH);
  await overHttp2(client, stream + 2, REPEATED_LENGTH);
  const whole = streams.filter(({ end }) => end);
  deepEqual(whole.map(({ fields }) => fields.filter(({ name }) => name === "content-length").length), [1]);
  deepEqual(rig.requests.map(({ head }) => head.match(/content-length/g).length), [1]);
  deepEqual(streams.filter(({ header, body }) => header(":path") === "/0" || body.length > 1), []);
});
