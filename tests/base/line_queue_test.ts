import { ok } from "node:assert/strict";
import { LineQueue } from "../../lib/base/line_queue.ts";

Deno.test("lines for a destination that is stuck are dropped rather than piled up", () => {
  let lost = 0;
  const queue = new LineQueue(() => new Promise(() => {}), (lines) => lost += lines);
  for (let i = 0; i < 10_000; i++) queue.push("x".repeat(1000));
  ok(lost > 5000);
});
