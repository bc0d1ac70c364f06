import { deepEqual, equal, match, ok } from "node:assert/strict";
import { concat, fromLatin1, toLatin1, utf8 } from "../../lib/base/bytes.ts";
import { BodyScanner } from "../../lib/http/body.ts";
import { Redactor } from "../../lib/redaction/redactor.ts";
import { SecretPatterns } from "../../lib/redaction/secret_patterns.ts";
import { eventually } from "../support/programs.ts";
import { cuts, fc, holds, split, textOf } from "../support/properties.ts";
import { errorOf, get, KEY, MASKED, reply, Rig } from "../support/proxy.ts";
import zlib from "node:zlib";

/** What comes out after each piece. */
function redact(secret, framing, pieces) {
  const [scanner, redactor] = [new BodyScanner(framing), new Redactor(SecretPatterns.of(secret))];
  let input = "";
  return pieces.filter(Boolean).map((piece) => {
    const bytes = fromLatin1(input += piece);
    const scan = scanner.scan(bytes);
    input = input.slice(scan.length);
    return toLatin1(redactor.push(bytes.subarray(0, scan.length), scan, scanner.done));
  });
}

/** The slow and obvious way. */
function masked(secret, text) {
  const covered = (i) => [...secret].some((_, back) => i >= back && text.startsWith(secret, i - back));
  return [...text].map((char, i) => covered(i) ? "*" : char).join("");
}

const chunks = (pieces, end = "0\r\n\r\n") =>
  pieces.filter(Boolean).map((piece) => `${piece.length.toString(16)}\r\n${piece}\r\n`).join("") + end;

// Two letters, so that matches overlap and nearly happen.
const sample = textOf(["a", "b"], 12, 8).chain((secret) =>
  fc.tuple(fc.constant(secret), textOf([secret, secret.slice(0, 5), secret.slice(3), "a", "b", "\n"], 10, 1))
);

Deno.test("no split of a body lets the secret through or changes another byte", async () => {
  await holds(
    fc.property(sample, cuts, ([secret, text], offsets) => {
      equal(redact(secret, text.length, split(text, offsets)).join(""), masked(secret, text));
    }),
    1000,
  );
});

Deno.test("no chunking lets the secret through, and the chunk sizes stay", async () => {
  await holds(
    fc.property(sample, cuts, cuts, ([secret, text], sizes, offsets) => {
      const output = redact(secret, "chunked", split(chunks(split(text, sizes)), offsets)).join("");
      equal(output, chunks(split(masked(secret, text), sizes)));
    }),
    1000,
  );
});

Deno.test("only a tail that could start a match is held back", () => {
  deepEqual(redact(KEY, "close", ["data: 1\n\n", "a sk-re", "ply\n\n"]), ["data: 1\n\n", "a ", "sk-reply\n\n"]);
});

Deno.test("the end of a message lets out no more than a match's first bytes, and changes nothing else", async () => {
  await holds(
    fc.property(sample, cuts, fc.boolean(), ([secret, text], offsets, chunked) => {
      const [pieces, ends] = [split(text, offsets).filter(Boolean), { endsWith: () => true }];
      const redactor = new Redactor(SecretPatterns.of(secret), { ends, maxReleased: 3 });
      const scanner = new BodyScanner(chunked ? "chunked" : text.length);
      const framed = chunked ? [...pieces.map((piece) => chunks([piece], "")), chunks([])] : pieces;
      const output = framed.map((piece) => fromLatin1(piece))
        .map((bytes) => toLatin1(redactor.push(bytes, scanner.scan(bytes), scanner.done))).join("");
      const content = chunked ? output.split("\r\n").filter((_, i) => i % 2).join("") : output;
      const expected = masked(secret, text);
      equal(output.length, framed.join("").length);
      for (let i = 0; i < text.length; i++) {
        const begins = [0, 1, 2].some((back) => i >= back && text.startsWith(secret, i - back));
        ok(content[i] === expected[i] || (begins && content[i] === text[i]), `${content} against ${expected}`);
      }
    }),
    1000,
  );
});

Deno.test("over HTTP/1.1 a message that ends as the secret begins arrives before the next is sent", async () => {
  const prefixed = { aws: (text) => `\0\0\0${String.fromCharCode(4 + text.length)}${text}` };
  prefixed.grpc = (text) => `\0\0\0\0${String.fromCharCode(text.length)}${text}`;
  const cases = [
    ["application/vnd.amazon.eventstream", prefixed.aws, false],
    ["application/vnd.amazon.eventstream", prefixed.aws, true],
    ["application/grpc-web+proto", prefixed.grpc, false],
    ["application/connect+json", prefixed.grpc, false],
  ];
  let heard;
  await using rig = await Rig.create();
  rig.api = rig.upstream(async (peer, number) => {
    const [type, frame, zipped] = cases[number - 1];
    const send = (text) => peer.send(chunks([zipped ? toLatin1(zlib.gzipSync(fromLatin1(text))) : text], ""));
    await peer.head();
    const coding = zipped ? "Content-Encoding: gzip\r\n" : "";
    await peer.send(`HTTP/1.1 200 OK\r\nContent-Type: ${type}\r\n${coding}Transfer-Encoding: chunked\r\n\r\n`);
    await send(frame(`one ${KEY.slice(0, 4)}`));
    await heard.promise;
    // A false length must not get the secret out in two parts.
    await send(frame(`two ${KEY.slice(0, -1)}`));
    await (heard = Promise.withResolvers()).promise;
    await send(KEY.slice(-1));
    await peer.send(chunks([]));
  });
  rig.configure({ routes: [rig.route()] });
  await rig.startWithLimits({ drainMs: 0 });
  for (const _ of cases) {
    heard = Promise.withResolvers();
    const client = await (await rig.tunnel()).send(get());
    for (const text of [`one ${KEY.slice(0, 4)}`, "two "]) await client.until(text).then(() => heard.resolve());
    equal((await client.until("0\r\n\r\n")).replace(/[^*]/g, ""), MASKED);
  }
});

Deno.test("an echo is masked in the status line, headers, interim replies, chunk extensions, body and trailers", async () => {
  const exchange = (key) =>
    `HTTP/1.1 103 Early Hints\r\nLink: ${key}\r\n\r\nHTTP/1.1 401 ${key}\r\nX-Echo: ${key}\r\nTransfer-Encoding: chunked\r\n\r\n` +
    `5;e=${key}\r\n${key.slice(0, 5)}\r\n${chunks([key.slice(5)], `0\r\nX-Last: ${key}\r\n\r\n`)}`;
  await using rig = await Rig.around(async (peer) => {
    await peer.head();
    for (const piece of exchange(KEY).match(/[^]{1,7}/g)) await peer.send(piece);
  });
  const client = await (await rig.tunnel()).send(get());
  equal(await client.take(exchange(KEY).length), exchange(MASKED));
});

Deno.test("the Basic form is masked, and redact = false leaves bytes alone", async () => {
  await using rig = await Rig.create();
  rig.api = rig.upstream(
    rig.answering(({ header }) => reply(`${header("authorization")} ${header("accept-encoding")}`)),
  );
  const auth = { type: "basic", username: "me" };
  rig.configure({
    routes: [rig.route({ name: "raw", redact: false, match: { paths: ["/raw"] } }), rig.route({ auth })],
  });
  await rig.start();
  const offer = "Accept-Encoding: zstd, gzip;q=0.5, *\r\n";
  match((await rig.ask(get("/", offer))).body, /^Basic \*+ gzip;q=0.5$/);
  match((await rig.ask(get("/", "Accept-Encoding: zstd\r\n"))).body, / identity$/);
  match((await rig.ask(get("/", `${offer}Range: bytes=1-\r\n`))).body, / identity$/);
  equal((await rig.ask(get("/raw", offer))).body, `Bearer ${KEY} zstd, gzip;q=0.5, *`);
});

Deno.test("compressed replies arrive decoded and masked, with headers that agree", async () => {
  const text = `${"filler ".repeat(20_000)}${KEY}.`;
  const bodies = {
    gzip: ["gzip", zlib.gzipSync(text)],
    members: ["gzip", concat([zlib.gzipSync(text.slice(0, -9)), zlib.gzipSync(text.slice(-9))])],
    deflate: ["deflate", zlib.deflateSync(text)],
    raw: ["Deflate", zlib.deflateRawSync(text)],
    br: ["br", zlib.brotliCompressSync(text)],
    both: ["gzip, br", zlib.brotliCompressSync(zlib.gzipSync(text))],
    zstd: ["zstd", utf8(text)],
    cutbr: ["br", zlib.brotliCompressSync(text).subarray(0, -3)],
    cut: ["gzip", zlib.gzipSync(text).subarray(0, -12)],
  };
  await using rig = await Rig.create();
  rig.api = rig.upstream(rig.answering(({ head }) => {
    const [coding, body] = bodies[/ \/(\w+)/.exec(head)[1]];
    const whole = reply(toLatin1(body), `Content-Encoding: ${coding}\r\nContent-MD5: x\r\n`);
    return head.startsWith("HEAD") ? whole.slice(0, -body.length) : whole;
  }));
  rig.configure({ routes: [rig.route()] });
  await rig.start();

  const client = await rig.tunnel();
  for (const name of ["gzip", "members", "deflate", "raw", "br", "both"]) {
    const { head, body } = await client.ask(get(`/${name}`));
    equal(head, "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n");
    ok(body === text.replace(KEY, MASKED), name);
  }
  equal((await client.ask(get("/gzip", "", "HEAD"))).head, "HTTP/1.1 200 OK\r\n\r\n");
  equal(rig.api.connections, 1);
  match(errorOf(await client.ask(get("/zstd"))).fix, /redact = false/);
  for (const name of ["cut", "cutbr"]) equal((await rig.curl(`https://localhost:${rig.api.port}/${name}`)).code, 18);
  const old = await (await (await rig.tunnel()).send("GET /gzip HTTP/1.0\r\n\r\n")).rest();
  ok(old === `HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n${text.replace(KEY, MASKED)}`);
});

for (
  const [coding, create] of [["gzip", zlib.createGzip], ["deflate", zlib.createDeflate], [
    "br",
    zlib.createBrotliCompress,
  ]]
) {
  Deno.test(`an event compressed with ${coding} arrives before the next is sent`, async () => {
    let seen = 0;
    await using rig = await Rig.around(async (peer) => {
      await peer.head();
      await peer.send(`HTTP/1.1 200 OK\r\nContent-Encoding: ${coding}\r\nTransfer-Encoding: chunked\r\n\r\n`);
      let sending = Promise.resolve();
      const encoder = create().on(
        "data",
        (bytes) => sending = sending.then(() => peer.send(chunks([toLatin1(bytes)], ""))),
      );
      for (let event = 1; event <= 3; event++) {
        encoder.write(`data: ${event}\n\n`);
        encoder.flush();
        await eventually(() => seen === event);
      }
    });
    const client = await (await rig.tunnel()).send(get());
    for (const event of [1, 2, 3]) {
      await client.until(`data: ${event}\n\n`);
      seen = event;
    }
    equal(seen, 3);
  });
}

Deno.test("a highly compressed body is decoded in bounded memory", async () => {
  const member = zlib.gzipSync(new Uint8Array(32 << 20));
  await using rig = await Rig.around(async (peer) => {
    await peer.head();
    await peer.send(reply(toLatin1(member).repeat(24), "Content-Encoding: gzip\r\n"));
    await peer.rest();
  });
  const { stdout } = await rig.curl("-o", "/dev/null", "-w", "%{size_download}", `https://localhost:${rig.api.port}/`);
  equal(Number(stdout), 768 << 20);
  const peakMb = Number(/VmHWM:\s*(\d+)/.exec(rig.read(`/proc/${rig.proxy.pid}/status`))[1]) / 1024;
  ok(peakMb < 300, `${peakMb} MB`);
});

Deno.test("Connect and gRPC-Web servers are asked not to compress their messages", async () => {
  await using rig = await Rig.around();
  const offers = "Connect-Accept-Encoding: gzip\r\ngrpc-accept-encoding: gzip\r\n";
  await rig.ask(get("/", offers));
  ok(rig.requests[0].head.includes(offers.replaceAll("gzip", "identity")));
});
