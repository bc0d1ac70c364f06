import { deepEqual, equal } from "node:assert/strict";
import zlib from "node:zlib";
import { toLatin1 } from "../../lib/base/bytes.ts";
import { get, KEY, MASKED, reply, Rig } from "../support/proxy.ts";

const OK = "HTTP/1.1 200 OK\r\n";
const CHUNKED = "Transfer-Encoding: chunked\r\n";
const LENGTH = `Content-Length: ${KEY.length}\r\n`;
const SIZE = KEY.length.toString(16);
const CHUNKS = `\r\n${SIZE}\r\n${KEY}\r\n0\r\n\r\n`;
const PLAIN = `${OK}${LENGTH}\r\n${KEY}`;
const COOKIES = "Set-Cookie: a=b\r\n".repeat(300);

/** What a server sends, and what the client is given if that differs. */
const HABITS = [
  [OK + CHUNKED + CHUNKED + CHUNKS, OK + CHUNKED + CHUNKS],
  [`${OK}Transfer-Encoding: chunked, chunked\r\n${CHUNKS}`, OK + CHUNKED + CHUNKS],
  [`${OK}Transfer-Encoding: identity\r\n${LENGTH}\r\n${KEY}`, PLAIN],
  [`${OK}Content-Length: ${KEY.length}, ${KEY.length}\r\n${LENGTH}\r\n${KEY}`, PLAIN],
  [`${OK}A: b\r\n\t ${KEY}\r\n${LENGTH}\r\n${KEY}`, `${OK}A: b ${KEY}\r\n${LENGTH}\r\n${KEY}`],
  [`${OK}A : b\x01c\r\nno field\r\n${LENGTH}\r\n${KEY}`, `${OK}A: b c\r\n${LENGTH}\r\n${KEY}`],
  [PLAIN.replaceAll("\r\n", "\n"), PLAIN],
  ...["+28", "28,", "028, 28", `${"0".repeat(18)}28`].map((length) => [PLAIN.replace("28", length), PLAIN]),
  ...["2", "2.0"].map((version) => [PLAIN.replace("1.1", version), PLAIN]),
  [`${OK}Transfer-Encoding: none\r\n${LENGTH}\r\n${KEY}`, PLAIN],
  [`\r\n${PLAIN.replace("HTTP/1.1 200 OK", "http/1.1  200OK")}`, PLAIN],
  ...["none", "UTF-8", "", "aws-chunked", "chunked", "windows-1252", "text/plain", '"utf-8"'].map((
    coding,
  ) => [reply(KEY, `Content-Encoding: ${coding}\r\n`)]),
  [reply(KEY, COOKIES)],
  [`HTTP/1.1 204 No Content\r\nContent-Length: 0\r\n${CHUNKED}\r\n`],
  ...["; a=b\r", " \r", " ;a = b c\r", ""].map((end) => [
    `${OK}${CHUNKED}\r\n${SIZE}${end}\n${KEY}\r\n0${end}\n\r\n`,
    OK + CHUNKED + CHUNKS,
  ]),
  [
    `${OK}${CHUNKED}\r\n2; a\r\n${KEY.slice(0, 2)}\n1a \r\n${KEY.slice(2)}\n0\nContent-Length: 1\nA : ${KEY}\n\n`,
    `${OK}${CHUNKED}\r\n2\r\n**\r\n1a\r\n${MASKED.slice(2)}\r\n0\r\nA: ${KEY}\r\n\r\n`,
  ],
];

Deno.test("a reply with an old server's habits arrives in its regular form, masked", async () => {
  await using rig = await Rig.create();
  rig.api = rig.upstream(rig.answering(({ head }) => HABITS[/\d+/.exec(head)][0]));
  rig.configure({ routes: [rig.route()] });
  await rig.start();
  const client = await rig.tunnel();
  for (const [i, regular] of HABITS.map((habit) => habit.at(-1)).entries()) {
    await client.send(get(`/${i}`));
    equal(await client.take(regular.length), regular.replaceAll(KEY, MASKED));
  }
  equal((await rig.curl(`https://localhost:${rig.api.port}/0`)).stdout, MASKED);
});

Deno.test("no repair hides a reply's encoding from redaction", async () => {
  const zipped = toLatin1(zlib.gzipSync(KEY));
  const refused = [
    "A: b\r\n Content-Encoding: gzip",
    "\tContent-Encoding: gzip",
    "A: b\rContent-Encoding: gzip",
    "A: b\x0bcontent-encoding:gzip",
    "\x7fContent-Encoding: gzip",
    "Content Encoding: gzip",
    "Content-Encoding gzip",
    "Content-\r\n Encoding: gzip",
    "A: b\r\n Content-Encoding:\r\n gzip",
    "A: b\rContent-Encoding:\rgzip",
    "A: b\rTransfer-Encoding: gzip",
  ].map((lines) => reply(zipped, `${lines}\r\n`));
  refused.push(reply(zipped, "", "200 OK\rContent-Encoding: gzip"));
  const decoded = ["Content-Encoding : gzip", "Content-Encoding:\r\n gzip", "Content-Encoding: gzip\x01"]
    .concat("Content-Encoding: gzip\r\nVary: a,\r\n Content-Encoding, b").map((lines) => reply(zipped, `${lines}\r\n`));
  const answers = [...refused, ...decoded];
  await using rig = await Rig.create();
  rig.api = rig.upstream(rig.answering(({ head }) => answers[/\d+/.exec(head)]));
  rig.configure({ routes: [rig.route()] });
  await rig.startWithLimits({});
  const client = await rig.tunnel();
  for (const [i, answer] of answers.entries()) {
    const { status, body } = await client.ask(get(`/${i}`));
    equal(status === 502 ? status : body, i < refused.length ? 502 : MASKED, JSON.stringify(answer.slice(0, 70)));
  }
});

Deno.test("a connection whose reply needed repair is not used again", async () => {
  await using rig = await Rig.create();
  rig.api = rig.upstream(rig.answering(({ head }) => HABITS.at(Number(/-?\d+/.exec(head)))[0]));
  rig.configure({ routes: [rig.route()] });
  await rig.start();
  for (const habit of [0, -1, 0]) await rig.ask(get(`/${habit}`));
  equal(rig.api.connections, 3);
});

Deno.test("chunks that are sent to an HTTP/1.0 client are taken apart for it", async () => {
  await using rig = await Rig.around((peer) => peer.head().then(() => peer.send(OK + CHUNKED + CHUNKS)));
  const client = await (await rig.tunnel()).send("GET / HTTP/1.0\r\n\r\n");
  equal(await client.rest(), `${OK}Connection: close\r\n\r\n${MASKED}`);
});

Deno.test("a decoded body loses every checksum of its encoded bytes, and a plain one keeps them", async () => {
  const sums = ["x-goog-hash", "x-goog-stored-content-length", "x-amz-checksum-crc32c", "X-Amz-Crc32"]
    .concat("x-ms-blob-content-md5", "X-Checksum-Sha1", "x-bz-content-sha1", "x-oss-hash-crc64ecma", "Repr-Digest")
    .map((name) => `${name}: 1\r\n`).join("");
  const kept = "ETag: 1\r\nX-Commit-Hash: 1\r\n";
  const stored = reply(toLatin1(zlib.gzipSync("text")), `Content-Encoding: gzip\r\n${sums}${kept}`);
  await using rig = await Rig.create();
  rig.api = rig.upstream(rig.answering(({ head }) => head.includes("/plain") ? reply("text", sums) : stored));
  rig.configure({ routes: [rig.route()] });
  await rig.start();
  const { head, body } = await rig.ask(get());
  deepEqual([head, body], [`${OK}${kept}${CHUNKED}\r\n`, "text"]);
  equal((await rig.ask(get("/plain"))).head + "text", reply("text", sums));
});
