import { rejects } from "node:assert/strict";
import { fromLatin1 } from "../../lib/base/bytes.ts";
import { decode } from "../../lib/http/content_coding.ts";

Deno.test("input that decodes to nothing lets other work run, and stops when it is abandoned", async () => {
  const emptyBlocks = fromLatin1("\0\0\0\xff\xff".repeat(100));
  async function* pieces() {
    for (let i = 0; i < 10_000; i++) yield emptyBlocks;
  }
  let timerRan = false;
  setTimeout(() => timerRan = true, 1);
  await rejects(Array.fromAsync(decode(pieces(), "deflate", () => timerRan)), /no longer wanted/);
});
