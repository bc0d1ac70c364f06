import { deepEqual, equal } from "node:assert/strict";
import { Buffer } from "node:buffer";
import { utf8 } from "../../lib/base/bytes.ts";
import { secretText } from "../../lib/secrets/secret_text.ts";
import { fc, holds, textOf } from "../support/properties.ts";

const ENCODINGS = {
  "utf-8": utf8,
  "utf-16le": (text) => new Uint8Array(Buffer.from(text, "utf16le")),
  "utf-16be": (text) => new Uint8Array(Buffer.from(text, "utf16le").swap16()),
};

Deno.test("a secret is the same in every encoding, with or without a mark and a line end", () =>
  holds(fc.property(
    textOf(["sk-1", "é", " ", "a\nb", "pass€word", "key🔑key"], 6, 1),
    fc.constantFrom(...Object.values(ENCODINGS)),
    fc.constantFrom("", "\ufeff", "\ufeff\ufeff"),
    fc.constantFrom("", "\n", "\r\n", "\r"),
    (value, encode, mark, end) => deepEqual(secretText(encode(mark + value + end)), utf8(value)),
  )));

Deno.test("UTF-16 is read after a tool took off, or added, a final LF byte", () => {
  deepEqual(secretText(ENCODINGS["utf-16be"]("\ufeffsk-1\r\n").subarray(0, -1)), utf8("sk-1"));
  deepEqual(secretText(Uint8Array.of(...ENCODINGS["utf-16le"]("\ufeffsk-1"), 0x0a)), utf8("sk-1"));
});

Deno.test("only one line end is dropped, and bytes that are not UTF-16 text are kept", () => {
  deepEqual(secretText(utf8("a\n\n")), utf8("a\n"));
  for (const bytes of [[0xe9, 0x41], [1, 2, 0, 4, 5, 6], [0xff, 0xfe, 0, 0xd8], [0xff, 0xfe, 0x41], [0, 0, 0, 0x41]]) {
    deepEqual([...secretText(Uint8Array.from(bytes))], bytes);
  }
});

Deno.test("the saved bytes are zeroed once they are recoded", () => {
  const saved = ENCODINGS["utf-16le"]("sk-1");
  secretText(saved);
  equal(saved.some(Boolean), false);
});
