import { deepEqual, equal, ok, throws } from "node:assert/strict";
import { fromLatin1, toLatin1 } from "../../lib/base/bytes.ts";
import { BodyScanner, requestFraming, responseFraming } from "../../lib/http/body.ts";
import { WireFormatError } from "../../lib/http/errors.ts";
import { formatFields, HeadScanner, parseRequestHead } from "../../lib/http/head.ts";
import { parseResponseHead, ResponseHeadScanner } from "../../lib/http/response_head.ts";
import { gather } from "../../lib/redaction/redactor.ts";
import { must, ROOT } from "../support/programs.ts";
import { cuts, fc, holds, mutated, split, textOf } from "../support/properties.ts";

/** The messages in a stream that arrives in these pieces, and then how it ended. */
function parse(pieces, kind = "request") {
  const results = [];
  let relayed = "";
  let [input, scanner, current] = ["", kind === "request" ? new HeadScanner() : new ResponseHeadScanner(), undefined];
  const take = (count) => fromLatin1([input.slice(0, count), input = input.slice(count)][0]);
  try {
    for (const piece of pieces) {
      input += piece;
      while (true) {
        if (!current) {
          const length = scanner.scan(fromLatin1(input));
          if (length === 0) break;
          const head = (kind === "request" ? parseRequestHead : parseResponseHead)(take(length));
          relayed = `${head.statusLine}\r\n${formatFields(head.fields)}\r\n`;
          // The relay sends this instead, where nothing has to change.
          if (head.text !== undefined) equal(head.text, relayed);
          const framing = kind === "request" ? requestFraming(head) : responseFraming(head, "GET");
          current = { head, scanner: new BodyScanner(framing, kind === "response"), body: "" };
        }
        const scan = current.scanner.scan(fromLatin1(input));
        const sent = take(scan.length);
        current.body += toLatin1(gather(scan.repaired ?? sent, scan.content));
        relayed += toLatin1(scan.repaired ?? sent);
        if (!current.scanner.done) break;
        results.push({ head: current.head, body: current.body, trailers: current.scanner.trailers, relayed });
        current = undefined;
      }
    }
  } catch (error) {
    if (!(error instanceof WireFormatError)) throw error;
    return { results, end: error.message };
  }
  return { results, end: current || input ? "incomplete" : "clean" };
}

const content = textOf(["a", "\r\n", "0", "\r\n\r\n", "GET / HTTP/1.1", "\xff"]);
const chunk = fc.tuple(content.filter(Boolean), fc.constantFrom("", ";a", ";a=b", ';a="b;\\"c"'))
  .map(([data, extension]) => `${data.length.toString(16)}${extension}\r\n${data}\r\n`);
const framed = fc.oneof(
  fc.constant("\r\n"),
  content.map((data) => `Content-Length: ${data.length}\r\n\r\n${data}`),
  fc.tuple(fc.array(chunk, { maxLength: 3 }), fc.constantFrom("", "X-Sum: 1\r\n"))
    .map(([chunks, trailer]) => `Transfer-Encoding: chunked\r\n\r\n${chunks.join("")}0\r\n${trailer}\r\n`),
);
const fields = textOf(["A: b\r\n", "x-y:\t c \r\n", "Empty:\r\n", "Hi: \xe9\r\n"], 3);
const stream = (startLine) =>
  fc.array(fc.tuple(startLine, fields, framed).map((parts) => parts.join("")), { minLength: 1, maxLength: 3 })
    .map((messages) => messages.join(""));
const requests = stream(fc.constantFrom("GET /a?b HTTP/1.1\r\nHost: h\r\n", "POST / HTTP/1.1\r\nHost: h\r\n"));
const responses = stream(fc.constantFrom("HTTP/1.1 200 OK\r\n", "HTTP/1.1 204\r\n", "HTTP/1.0 404 Not Found\r\n"));
const SYNTAX = [
  "\r",
  "\n",
  "\r\n",
  " ",
  "\t",
  ":",
  ";",
  ",",
  "0",
  "\xa0",
  "\r\nContent-Length: 1",
  "\r\nTransfer-Encoding: chunked",
];

Deno.test("well-formed requests are accepted", async () => {
  await holds(fc.property(requests, (input) => equal(parse([input]).end, "clean")));
});

for (const [kind, inputs] of [["request", requests], ["response", responses]]) {
  Deno.test(`every split of a ${kind} stream gives the same result`, async () => {
    await holds(fc.property(mutated(inputs, SYNTAX), cuts, (input, offsets) => {
      const whole = parse([input], kind);
      deepEqual(parse(split(input, offsets), kind), whole);
      deepEqual(parse([...input], kind), whole);
    }));
  });
}

Deno.test("whatever a reply is repaired into is regular, and means the same", async () => {
  let repairs = 0;
  await holds(
    fc.property(mutated(responses, SYNTAX), (input) => {
      for (const { head, body, relayed } of parse([input], "response").results) {
        repairs += Number(!input.includes(relayed));
        const [again] = parse([relayed], "response").results;
        deepEqual([again.relayed, again.body], [relayed, body]);
        // The strict scanners, which requests get, must find the same ends.
        const length = new HeadScanner().scan(fromLatin1(relayed));
        const strict = new BodyScanner(responseFraming(head, "GET"));
        deepEqual([length + strict.scan(fromLatin1(relayed.slice(length))).length, strict.done], [
          relayed.length,
          true,
        ]);
      }
    }),
    2000,
  );
  ok(repairs > 50);
});

Deno.test("what is accepted frames the same in Node's parser", async () => {
  const seed = Deno.env.has("FUZZ_SECONDS") ? Date.now() : 1;
  const cases = (await fc.sample(mutated(requests, SYNTAX), { seed, numRuns: 3000 })).flatMap((input) => {
    const { results, end } = parse([input]);
    // Node takes only the methods and targets that it knows, which has no bearing on framing.
    const usual = results.every(({ head }) =>
      /^(GET|POST) \/[!-~]* 1.1$/.test(`${head.method} ${head.target} ${head.version}`)
    );
    const repeatsLength = /Content-Length: (\d+)\r\n(?:.+\r\n)*Content-Length: \1\r/.test(input);
    return end === "clean" && usual && !repeatsLength ? [{ input, bodies: results.map(({ body }) => body) }] : [];
  });
  ok(cases.length > 500);
  const input = JSON.stringify(cases.map(({ input }) => input));
  const byNode = JSON.parse(await must(["node", `${ROOT}/tests/clients/frame_with_node.js`], { input }));
  cases.forEach(({ input, bodies }, i) => deepEqual(byNode[i], bodies, JSON.stringify(input)));
});

Deno.test("ambiguous framing is refused", () => {
  const post = (rest) => `POST / HTTP/1.1\r\n${rest}`;
  const chunked = (body) => post(`Transfer-Encoding: chunked\r\n\r\n${body}`);
  const inputs = [
    ...[
      "+1",
      "-1",
      "0x1",
      "1\t ",
      "1, 1",
      "1 1",
      "",
      "1\r\nContent-Length: 2",
      "1\r\nTransfer-Encoding: chunked",
      "1\xa0",
    ]
      .map((value) => post(`Content-Length: ${value}\r\n\r\n`)),
    ...[
      "gzip",
      "chunked, chunked",
      "chunked\r\nTransfer-Encoding: chunked",
      "chunked\r\nTransfer-Encoding:",
      "xchunked",
      "chunked\t",
      "chunked\xa0",
      "",
    ]
      .map((value) => post(`Transfer-Encoding: ${value}\r\n\r\n`)),
    ...["A: b\r\n c", "A : b", ": b", "A: b\nC: d", "A: b\rC: d", "A: \0"].map((line) => post(`${line}\r\n\r\n`)),
    ...[
      "g\r\n",
      "-1\r\n",
      "1 \r\n",
      "1; a=b\r\n",
      "1\r\na\n",
      "0x1\r\n",
      "1\na",
      "1\r\nabc",
      "1;a\nb\r\n",
      `${"f".repeat(16)}\r\n`,
      "0\r\nContent-Length: 1\r\n",
    ].map(chunked),
    "POST / HTTP/1.0\r\nTransfer-Encoding: chunked\r\n\r\n",
    "GET  / HTTP/1.1\r\n\r\n",
    "GET /#a HTTP/1.1\r\n\r\n",
  ];
  for (const input of inputs) ok(!["clean", "incomplete"].includes(parse([input]).end), JSON.stringify(input));
});

Deno.test("a head may have 64 KiB and 256 fields, and no more", () => {
  const sized = (size) => `GET / HTTP/1.1\r\nA: ${"x".repeat(size - 23)}\r\n\r\n`;
  equal(new HeadScanner().scan(fromLatin1(sized(65536))), 65536);
  throws(() => new HeadScanner().scan(fromLatin1(sized(65537))), { status: 431 });
  const withFields = (count) => fromLatin1(`GET / HTTP/1.1\r\n${"A: b\r\n".repeat(count)}\r\n`);
  equal(parseRequestHead(withFields(256)).fields.length, 256);
  throws(() => parseRequestHead(withFields(257)), { status: 431 });
});

Deno.test("what can never become a good message is refused at once, and not waited on", () => {
  const scan = (scanner, text) => scanner.scan(fromLatin1(text));
  for (const start of ["GET / HTTP/1.1\n", "GET /\x01"]) throws(() => scan(new HeadScanner(), start), WireFormatError);
  for (const start of ["HTTP/1.1 200 OK\r\nA: \0", "SSH-2.0", `HTTP/1.1 200 ${"x".repeat(65_536)}`]) {
    throws(() => scan(new ResponseHeadScanner(), start), WireFormatError);
  }
  for (const start of [`1;${"x".repeat(4096)}`, "1\r\naxx", `0\r\n${"A: b\r\n".repeat(500)}A: ${"x".repeat(63_000)}`]) {
    throws(() => scan(new BodyScanner("chunked"), start), WireFormatError);
  }
});

Deno.test("a head in an unknown version, or with two lengths, is refused", () => {
  throws(() => parseRequestHead(fromLatin1("GET / HTTP/2.0\r\n\r\n")), { status: 505 });
  throws(() => parseResponseHead(fromLatin1("HTTP/9 200 OK\r\n\r\n")), /status line/);
  throws(() => parseResponseHead(fromLatin1("HTTP/1.1 200 OK\r\nContent-Length: 1, 2\r\n\r\n")), /differ/);
});
