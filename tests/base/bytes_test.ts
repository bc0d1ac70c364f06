import { deepEqual, equal } from "node:assert/strict";
import { readAtMost } from "../../lib/base/bytes.ts";

Deno.test("a bounded read keeps every byte as its buffer grows", async () => {
  const read = (bytes, limit) => {
    let at = 0;
    return readAtMost({
      read(into) {
        const piece = bytes.subarray(at, at += Math.min(into.length, 5000));
        into.set(piece);
        return Promise.resolve(piece.length || null);
      },
    }, limit);
  };
  for (const length of [0, 16_384, 16_385, 100_000]) {
    const bytes = Uint8Array.from({ length }, (_, i) => i % 251);
    deepEqual([await read(bytes, length), await read(bytes, 1e6)], [bytes, bytes]);
    if (length > 0) equal(await read(bytes, length - 1), undefined);
  }
});
