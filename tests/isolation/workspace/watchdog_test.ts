import { rejects } from "node:assert/strict";
import { sleep } from "../../../lib/base/time.ts";
import { Watchdog } from "../../../lib/isolation/workspace/watchdog.ts";

Deno.test("a stream that never ends is given up, whether it is silent or not", async () => {
  const read = async (limits, source) => {
    using watch = new Watchdog(undefined, { totalMs: 600_000, silentMs: 600_000, ...limits });
    await watch.over(new ReadableStream(source)).pipeTo(new WritableStream());
  };
  await rejects(read({ silentMs: 10 }, {}), /git was silent/);
  const pull = (output) => (output.enqueue(Uint8Array.of(0)), sleep(1));
  await rejects(read({ totalMs: 10 }, { pull }), /took more than/);
});
