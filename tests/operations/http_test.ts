import { deepEqual, equal, ok } from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { toLatin1 } from "../../lib/base/bytes.ts";
import { MAX_BODY } from "../../lib/operations/body.ts";
import { reader } from "../../lib/operations/http.ts";
import { judge } from "../../lib/policy/rules.ts";
import { Peer } from "../support/peer.ts";
import { background, eventually, freePort, isListening } from "../support/programs.ts";
import { fc, holds } from "../support/properties.ts";
import { namesBy, readingOf, unlessRefused } from "./support.ts";

const names = namesBy(reader);
const JSON_BODY = { "content-type": "application/json" };
const FORM = { "content-type": "application/x-www-form-urlencoded" };

Deno.test("a request that overrides its method is judged under both", () => {
  const part = (name) => `--b\r\nContent-Disposition: form-data; name=${name}\r\n\r\ndelete\r\n--b--\r\n`;
  const multipart = { "content-type": "multipart/form-data; boundary=b" };
  const overriding = [
    ...["x-http-method-override", "x-http-method", "x-method-override", "x_http_method_override"]
      .map((name) => ({ fields: { [name]: "delete" } })),
    ...["_method", "a=1;_method", "%5Fmethod", "%255Fmethod", ".method", "_METHOD", "+_method", "$httpMethod"]
      .map((name) => ({ target: `/?${name}=DELETE` })),
    { fields: FORM, body: `${"a".repeat(2 << 20)}&_method=DELETE` },
    { fields: { ...FORM, "content-encoding": "gzip" }, body: gzipSync("_method=DELETE") },
    { body: "_method=DELETE" },
    { fields: { "content-type": "" }, body: "_method=DELETE" },
    { fields: { "content-type": "text/plain", content_type: multipart["content-type"] }, body: part("_method") },
    { fields: multipart, body: part('"_method"') },
    ...["_method", "'_method'", '"\\_me\\thod"', `_method\r\nX: ${"a".repeat(2000)}`]
      .map((name) => ({ fields: multipart, body: part(name) })),
    { fields: JSON_BODY, body: `{"pad":"${"a".repeat(9 << 20)}","_method":"delete"}` },
    { fields: { "content-type": "text/plain; a=+json" }, body: ' {"\\u005Fmeth\\u006fd"\n:["DELETE"]}' },
    { fields: { ...JSON_BODY, "content-encoding": "gzip" }, body: gzipSync('{"_method":"DELETE"}') },
  ];
  for (const request of overriding) deepEqual(names(request), ["POST /", "DELETE /"], JSON.stringify(request.fields));
  deepEqual(names({ target: "/a?payment_method=card", fields: FORM, body: "payment_method=card" }), ["POST /a"]);
  ok(names({ fields: multipart, body: part("_method\r\nX: a\n\nPOST") }).includes("DELETE /"));
  const quoting = JSON.stringify({ input: { _method: "DELETE" }, text: '{"_method":"DELETE"}' });
  for (const body of [quoting, "{not JSON", `{"a":"${"a".repeat(MAX_BODY)}"}`]) {
    deepEqual(names({ fields: JSON_BODY, body }), ["POST /"]);
  }
});

Deno.test("a request whose method or path is uncertain is refused", () => {
  const requests = [
    { fields: { "x-http-method-override": "GET, DELETE" } },
    { fields: { "x-original-url": "/admin" } },
    { fields: { x_rewrite_url: "/admin" } },
    { fields: { "content-type": `${FORM["content-type"]}; charset=utf-16` }, body: "a" },
    { fields: { "content-type": `text/plain, ${FORM["content-type"]}` }, body: "a" },
    { fields: { ...FORM, "content-encoding": "br" }, body: "a" },
    { fields: { ...FORM, "content-encoding": "gzip" }, body: gzipSync(new Uint8Array(MAX_BODY + 1)) },
    { fields: FORM, body: new Uint8Array(MAX_BODY + 1) },
    { fields: { ...FORM, "content-length": `${MAX_BODY + 1}` } },
    { fields: JSON_BODY, body: '{"_method":"DELETE","_method":"POST"}' },
    { fields: JSON_BODY, body: '{"_method":{"a":"DELETE"}}' },
    { fields: { "content-type": "application/json; charset=utf-16le" }, body: "{\0" },
    { fields: FORM, body: "%&".repeat(100_001) },
  ];
  for (const request of requests) equal(names(request), undefined, JSON.stringify(request.fields));
});

Deno.test("a body that could not override its method is not held", () => {
  const stepsOf = (method, value) => reader.read({ method, target: "/", fields: [{ name: "content-type", value }] });
  ok(stepsOf("POST", "application/octet-stream").next().done);
  ok(stepsOf("PUT", "application/json").next().done);
  const stream = stepsOf("POST", "application/connect+json");
  deepEqual([stream.next().value, stream.next(Uint8Array.of(0)).done], [1, true]);
  ok(reader.read({ method: "PUT", target: "/", fields: [] }).next().done);
});

Deno.test("whatever makes Express delete a key, a rule against that denies", async () => {
  const port = freePort();
  await using server = background(["node", `${import.meta.dirname}/node/express_server.js`, `${port}`]);
  await eventually(() => isListening(port), () => server.output);

  const some = (...values) => fc.constantFrom(...values);
  const word = some("DELETE", "delete", "GET", "DELETE,GET", "%44ELETE");
  const form = fc.array(fc.tuple(some("_method", "%5fmethod", "_method[]", "[_method]", "_method[0]", "a"), word), {
    maxLength: 2,
  })
    .map((pairs) => pairs.map((pair) => pair.join("=")).join("&"));
  const requests = fc.record({
    method: some("POST", "POST", "GET", "DELETE"),
    path: fc.tuple(some("/keys/", "/KEYS/", "/%6beys/", "/keys\\"), some("1", "a%2Fb", "1;a", "%31"), some("", "/")),
    query: form,
    override: fc.array(fc.tuple(some("x-http-method-override", "x-http-method"), word), { maxLength: 1 }),
    type: some(FORM["content-type"], "Application/X-WWW-Form-Urlencoded; charset=iso-8859-1", "text/plain"),
    form,
    gzip: fc.boolean(),
  });
  const rules = { deny: ["DELETE /keys/*"], default: "allow" };
  const counts = { deleted: 0, allowed: 0 };
  await holds(fc.asyncProperty(requests, async ({ method, path, query, override, type, form, gzip }) => {
    const target = `${path.join("")}?${query}`;
    const body = gzip ? toLatin1(gzipSync(form)) : form;
    const fields = [...override, ["content-type", type], ["content-length", `${body.length}`]];
    if (gzip) fields.push(["content-encoding", "gzip"]);
    const verdict = unlessRefused(() =>
      judge(rules, readingOf(reader, { method, target, fields, body }).operations).verdict
    );
    using peer = await Peer.connect(port);
    const lines = fields.map((pair) => `${pair.join(": ")}\r\n`).join("");
    const reply = await peer.ask(`${method} ${target} HTTP/1.1\r\nHost: a\r\n${lines}\r\n${body}`);
    if (reply.body === "deleted") counts.deleted++;
    if (verdict === "allow") counts.allowed++;
    ok(reply.body !== "deleted" || verdict !== "allow");
  }));
  ok(counts.deleted > 20 && counts.allowed > 10, JSON.stringify(counts));
});
