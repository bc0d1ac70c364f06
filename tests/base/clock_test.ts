import { deepEqual } from "node:assert/strict";
import { makeElapsedClock } from "../../lib/base/clock.ts";

Deno.test("elapsed time ignores a clock that is set back, and counts a sleep", () => {
  let [wall, monotonic] = [5e6, 0];
  const clock = makeElapsedClock(() => wall, () => monotonic);
  const after = (jump) => (wall += 100 + jump, monotonic += 100, clock());
  deepEqual([0, -3_600_000, 0, 60_000, 0].map(after), [100, 200, 300, 60_400, 60_500]);
});
