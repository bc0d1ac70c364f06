// How soon the commands answer.

import { sleep } from "../../lib/base/time.ts";
import { probeHealth } from "../../lib/daemon/health.ts";
import { background, must } from "../../tests/support/programs.ts";
import { DENO_DIR, FROM_SOURCE } from "../../tests/support/sandbox.ts";
import { alternate, ROUNDS, timed } from "../load.ts";
import { number, row, table, target } from "../report.ts";
import { rig, startCordon } from "../rig.ts";

/** The ways to start Cordon. */
const WAYS = {
  "Executable, median ms": [rig.command, rig.options()],
  "From source": [FROM_SOURCE, rig.options({ env: { DENO_DIR } })],
};

/** Reports the median time of `work` in each way. Gives the executable's, and then those of the `others`. */
async function timeBoth(label, work, others = {}) {
  const figures = await alternate(2 * ROUNDS, { ...WAYS, ...others }, (way) => way.work?.() ?? work(...way));
  const [executable, source, ...rest] = Object.values(figures).map(({ median }) => median);
  row(label, ...[executable, source, ...rest].map(number));
  return [executable, ...rest];
}

export async function start() {
  const { port, file, process } = await startCordon();
  await process.stop();
  table("Start-up", ...Object.keys(WAYS));
  await timeBoth("Start to /health with an existing CA", async (command, options) => {
    await using cleanup = new AsyncDisposableStack();
    return await timed(async () => {
      const started = cleanup.use(background([...command, "start", "-c", file, "--log-level", "warn"], options));
      while (await probeHealth(port) !== "healthy") {
        if (started.ended) throw new Error(started.output);
        await sleep(3);
      }
    });
  });
}

export async function commands() {
  await using cordon = await startCordon();
  table("Command, warm", ...Object.keys(WAYS), "Deno on an empty file");
  const empty = [Deno.execPath(), "run", "--no-config", rig.write("empty.js", "")];
  // It takes turns with each command, since the machine's speed drifts.
  const others = { deno: { work: () => timed(() => rig.must(empty)) } };
  for (const args of [["--help"], ["status", "-c", cordon.file], ["env", "-c", cordon.file]]) {
    const label = `\`cordon ${args[0]}\``;
    const work = (command, options) => timed(() => must([...command, ...args], options));
    const [ours, deno] = await timeBoth(label, work, others);
    if (args[0] === "--help") continue;
    const measured = `${number(ours - deno)} ms`;
    target(`${label}, over Deno on an empty file`, { measured, goal: "at most 35 ms", met: ours - deno <= 35 });
  }
}
