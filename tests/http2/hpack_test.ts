import { deepEqual, equal, ok, throws } from "node:assert/strict";
import { fromLatin1, toLatin1 } from "../../lib/base/bytes.ts";
import { ConnectionError } from "../../lib/http2/errors.ts";
import { encodeFields, HpackDecoder } from "../../lib/http2/hpack.ts";
import { decodeHuffman } from "../../lib/http2/huffman.ts";
import { must, ROOT } from "../support/programs.ts";
import { fc, holds, mutated, textOf } from "../support/properties.ts";

const bytes = fc.uint8Array({ maxLength: 300, size: "max" }).map(toLatin1);
const field = fc.record({
  name: fc.oneof(fc.constantFrom(":path", ":status", "accept", "www-authenticate"), textOf(["a", "x-y"], 3, 1)),
  value: fc.oneof(fc.constantFrom("", "/", "200", "same"), bytes),
  indexable: fc.boolean(),
});
const pairs = (fields) => fields.map(({ name, value }) => [name, value]);
const seed = Deno.env.has("FUZZ_SECONDS") ? Date.now() : 1;

/** Runs hpack.js over connections, each a list of blocks to encode or to decode. */
async function oracle(verb, connections) {
  return JSON.parse(
    await must(["node", `${ROOT}/tests/http2/hpack_oracle.js`, verb], { input: JSON.stringify(connections) }),
  );
}

/** The blocks that one decoder takes, up to the first that it refuses. */
function decodeAll(blocks) {
  const [decoder, decoded] = [new HpackDecoder(), []];
  try {
    for (const block of blocks) decoded.push(pairs(decoder.decode(fromLatin1(block))));
  } catch (error) {
    ok(error instanceof ConnectionError, error);
  }
  return decoded;
}

const connections = await fc.sample(fc.array(fc.array(field, { maxLength: 12 }), { maxLength: 12 }), {
  seed,
  numRuns: 200,
});

Deno.test("what hpack.js encodes, with its table and Huffman code, decodes to the same fields", async () => {
  const encoded = await oracle("encode", connections);
  deepEqual(encoded.map(decodeAll), connections.map((blocks) => blocks.map(pairs)));
});

Deno.test("what is encoded decodes to the same fields in hpack.js, and keeps its mark", async () => {
  const encoded = connections.map((blocks) => blocks.map(encodeFields));
  deepEqual(await oracle("decode", encoded), connections.map((blocks) => blocks.map(pairs)));
  await holds(fc.property(fc.array(field), (fields) => {
    deepEqual(new HpackDecoder().decode(fromLatin1(encodeFields(fields))), fields.map((field) => ({ ...field })));
  }));
});

Deno.test("a damaged block is refused, or else means what it does to hpack.js", async () => {
  const blocks = (await oracle("encode", connections)).flatMap(([first]) => first ?? []);
  const damaged = await fc.sample(mutated(fc.constantFrom(...blocks), ["\x80", "\xff", "\x3f", "\x40"]), {
    seed,
    numRuns: 3000,
  });
  const accepted = damaged.map((block) => [block]).filter((connection) => decodeAll(connection).length > 0);
  ok(accepted.length > 500 && accepted.length < 2900);
  deepEqual(await oracle("decode", accepted), accepted.map(decodeAll));
});

Deno.test("any bytes are decoded or refused", async () => {
  await holds(fc.property(fc.array(bytes), (blocks) => ok(decodeAll(blocks).length <= blocks.length)), 1000);
});

Deno.test("a late or large table size, a bad index, bad padding and a bomb are refused", () => {
  const bomb = `\x40\x01a\x7f\xa1\x1e${"x".repeat(4000)}${"\xbe".repeat(20)}`;
  const codes = { "\x82\x20": 9, "\x3f\xe2\x1f": 9, "\x80": 9, "\xbe": 9, "\x00\x01a": 9, [bomb]: 11 };
  // A string that is cut short, and one with bad padding.
  Object.assign(codes, { "\x01\x02a": 9, "\x01\x81\x18": 9 });
  throws(() => new HpackDecoder().decode(fromLatin1(`\x3f${"\x80".repeat(9)}\0`)), /number is too large/);
  throws(() => new HpackDecoder().decode(fromLatin1("\x3f\x80")), /cut short/);
  for (const [block, code] of Object.entries(codes)) {
    throws(() => new HpackDecoder().decode(fromLatin1(block)), { code });
  }
  equal(decodeHuffman(Uint8Array.of(0x1f)), "a");
  for (const bad of [[0x18], [0x1f, 0xff], [0xff, 0xff, 0xff, 0xff]]) {
    equal(decodeHuffman(Uint8Array.from(bad)), undefined);
  }
});
