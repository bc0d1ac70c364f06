import { deepEqual, equal } from "node:assert/strict";
import { PromptGate } from "../../lib/secrets/cache/prompt_gate.ts";
import { SecretError } from "../../lib/secrets/secret.ts";
import { SimulatedClock } from "./simulated_clock.ts";

/** `burst` starts ten reads that each take a second, and gives how they ended. */
function setUp() {
  const clock = new SimulatedClock();
  const gate = new PromptGate(300_000, clock.now);
  const starts = [];
  const burst = async (error = undefined) => {
    const read = async () => {
      starts.push(clock.time);
      await clock.sleep(1000);
      if (error) throw error;
      return "read";
    };
    const results = Promise.all(Array.from({ length: 10 }, () => gate.pass(read).catch(({ message }) => message)));
    await clock.advance(error?.wholeSource ? 1000 : 2000);
    return [...new Set(await results)];
  };
  return { clock, gate, starts, burst };
}

Deno.test("after a break one read goes first, and then the rest together, even if its item is missing", async () => {
  for (const error of [undefined, new SecretError("missing", "")]) {
    const { clock, starts, burst } = setUp();
    await burst(error);
    deepEqual(starts.splice(0), [0, ...Array(9).fill(1000)]);
    await burst(error);
    deepEqual(starts.splice(0), Array(10).fill(2000));
    await clock.advance(60_000);
    await burst(error);
    equal(new Set(starts).size, 2);
  }
});

Deno.test("those who wait for a dismissed or rate-limited read fail with it, as do later ones until a retry", async () => {
  for (const options of [{ wholeSource: true }, { rateLimited: true }]) {
    const { gate, starts, burst } = setUp();
    deepEqual(await burst(new SecretError("refused", "", options)), ["refused"]);
    deepEqual([await burst(), starts], [["refused"], [0]]);
    gate.retry();
    deepEqual(await burst(), ["read"]);
  }
});

Deno.test("prompts that keep being dismissed come ever more rarely", async () => {
  const { clock, starts, burst } = setUp();
  while (clock.time < 60_000) await burst(new SecretError("refused", "", { wholeSource: true }));
  deepEqual(starts, [0, 2000, 5000, 10_000, 19_000, 36_000]);
});
