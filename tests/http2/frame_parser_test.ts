import { deepEqual, equal, ok } from "node:assert/strict";
import { concat, fromLatin1, toLatin1 } from "../../lib/base/bytes.ts";
import { ConnectionError } from "../../lib/http2/errors.ts";
import { frameLength, FrameParser } from "../../lib/http2/frame_parser.ts";
import { FrameWriter } from "../../lib/http2/frame_writer.ts";
import { rawFrame } from "../support/http2.ts";
import { cuts, fc, holds, mutated, split } from "../support/properties.ts";

/** The frames in a stream that arrives in these pieces, and the code of any error. */
function parse(pieces) {
  const [parser, frames] = [new FrameParser(), []];
  let input = new Uint8Array(0);
  try {
    for (const piece of pieces) {
      input = concat([input, fromLatin1(piece)]);
      for (let length; (length = frameLength(input)); input = input.subarray(length)) {
        frames.push(parser.parse(input.subarray(0, length)));
      }
    }
  } catch (error) {
    ok(error instanceof ConnectionError, error);
    return { frames, code: error.code };
  }
  return { frames };
}

async function written(write) {
  let text = "";
  const writer = new FrameWriter({ write: (bytes) => Promise.resolve(void (text += toLatin1(bytes))) });
  write(writer);
  await writer.flush();
  return text;
}

const EVERY_KIND = await written((out) => {
  out.settings(new Map([[4, 2 ** 31 - 1]]));
  out.headers(1, [{ name: ":path", value: "/" }], false);
  out.data(1, fromLatin1("abc"), true);
  out.window(0, 7);
  out.ping(new Uint8Array(8), true);
  out.reset(1, 2 ** 32 - 1);
  out.goAway(1, 11, "bye");
});

Deno.test("each kind of frame reads back as it was written", () => {
  deepEqual(parse([EVERY_KIND]).frames, [
    { type: "settings", ack: false, values: new Map([[4, 2 ** 31 - 1]]) },
    { type: "headers", stream: 1, fields: [{ name: ":path", value: "/", indexable: false }], end: false, size: 13 },
    { type: "data", stream: 1, content: fromLatin1("abc"), end: true, padding: 0 },
    { type: "window", stream: 0, increment: 7 },
    { type: "ping", ack: true, data: new Uint8Array(8) },
    { type: "reset", stream: 1, code: 2 ** 32 - 1 },
    { type: "goaway", lastStream: 1, code: 11, text: "bye" },
  ]);
});

Deno.test("headers and content of any size read back whole", async () => {
  const size = fc.oneof(fc.nat(60_000), fc.integer({ min: 16_370, max: 16_390 }), fc.constant(0));
  await holds(
    fc.property(size, async (length) => {
      const value = "x".repeat(length);
      const { frames } = parse([
        await written((out) => (out.headers(1, [{ name: "a", value }], false), out.data(1, fromLatin1(value), true))),
      ]);
      const data = frames.filter(({ type }) => type === "data");
      equal(frames.find(({ fields }) => fields).fields[0].value, value);
      deepEqual([toLatin1(concat(data.map(({ content }) => content))), data.findIndex(({ end }) => end)], [
        value,
        data.length - 1,
      ]);
    }),
    100,
  );
});

Deno.test("any damage is parsed or refused, the same however it is split", async () => {
  await holds(
    fc.property(mutated(fc.constant(EVERY_KIND), ["\0", "\x01", "\x08", "\x09", "\x2c"]), cuts, (input, offsets) => {
      deepEqual(parse(split(input, offsets)), parse([input]));
    }),
    2000,
  );
});

Deno.test("a frame that breaks the rules of its type is refused, with the code that they give", () => {
  const [protocol, size, calm] = [1, 6, 11];
  const open = rawFrame(1, 0, 1, "\x82");
  const cases = {
    "another frame inside a header block": [open + rawFrame(0, 4, 1, "\x82"), protocol],
    "a block that goes on in another stream": [open + rawFrame(9, 4, 3, "\x82"), protocol],
    "a continuation of nothing": [rawFrame(9, 4, 1, "\x82"), protocol],
    "too many continuations": [open + rawFrame(9, 0, 1).repeat(33), calm],
    "too long a block": [open + rawFrame(9, 0, 1, "\x20".repeat(16_000)).repeat(9), calm],
    "data on no stream": [rawFrame(0, 0, 0, "x"), protocol],
    "too long a frame": [rawFrame(0, 0, 1, "x".repeat(16_385)), size],
    "more padding than bytes": [rawFrame(0, 8, 1, "\x02x"), protocol],
    "a priority that is cut short": [rawFrame(1, 0x24, 1, "\0\0"), size],
    "a stream that depends on itself": [rawFrame(2, 0, 1, "\0\0\0\x01\0"), protocol],
    "a reset of no stream": [rawFrame(3, 0, 0, "\0\0\0\0"), protocol],
    "a short reset": [rawFrame(3, 0, 1, "\0"), size],
    "settings on a stream": [rawFrame(4, 0, 1), protocol],
    "an acknowledgement with settings": [rawFrame(4, 1, 0, "\0".repeat(6)), size],
    "a bad ENABLE_PUSH": [rawFrame(4, 0, 0, "\0\x02\0\0\0\x02"), protocol],
    "too large a window": [rawFrame(4, 0, 0, "\0\x04\x80\0\0\0"), 3],
    "a push": [rawFrame(5, 4, 0, "\0\0\0\x02\0\0\0\0"), protocol],
    "a long ping": [rawFrame(6, 0, 0, "x".repeat(9)), size],
    "a short GOAWAY": [rawFrame(7, 0, 0, "x"), size],
    "a window that grows by nothing": [rawFrame(8, 0, 0, "\0\0\0\0"), protocol],
  };
  for (const [name, [bytes, code]] of Object.entries(cases)) equal(parse([bytes]).code, code, name);
});
