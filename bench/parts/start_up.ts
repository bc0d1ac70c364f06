// How soon the commands answer.

import { sleep } from "../../lib/base/time.ts";
import { probeHealth } from "../../lib/daemon/health.ts";
import { background, must } from "../../tests/support/programs.ts";
import { DENO_DIR, FROM_SOURCE } from "../../tests/support/sandbox.ts";
import { alternate, ROUNDS, timed } from "../load.ts";
import { number, row, table, target } from "../report.ts";
import { rig, startCordon } from "../rig.ts";

const HEADINGS = ["Executable, median ms", "From source"];

/** Reports the median time of `work` with the executable, and with `deno run` on the source. Gives the first. */
async function timeBoth(label, work) {
  const ways = { executable: [rig.command, rig.options()], source: [FROM_SOURCE, rig.options({ env: { DENO_DIR } })] };
  const { executable: { median }, source } = await alternate(2 * ROUNDS, ways, (way) => work(...way));
  row(label, number(median), number(source.median));
  return median;
}

export async function start() {
  const { port, file, process } = await startCordon();
  await process.stop();
  table("Start-up", ...HEADINGS);
  const label = "Start to /health with an existing CA";
  const ms = await timeBoth(label, async (command, options) => {
    await using cleanup = new AsyncDisposableStack();
    return await timed(async () => {
      const started = cleanup.use(background([...command, "start", "-c", file, "--log-level", "warn"], options));
      while (await probeHealth(port) !== "healthy") {
        if (started.ended) throw new Error(started.output);
        await sleep(3);
      }
    });
  });
  target(label, { measured: `${number(ms)} ms`, goal: "at most 300 ms", met: ms <= 300 });
}

export async function commands() {
  await using cordon = await startCordon();
  table("Command, warm", ...HEADINGS);
  const empty = [Deno.execPath(), "run", "--no-config", rig.write("empty.js", "")];
  const { deno } = await alternate(2 * ROUNDS, { deno: empty }, (argv) => timed(() => rig.must(argv)));
  row("Deno on an empty file", "", number(deno.median));
  for (const args of [["--help"], ["status", "-c", cordon.file], ["env", "-c", cordon.file]]) {
    const label = `\`cordon ${args[0]}\``;
    const more = await timeBoth(label, (command, options) => timed(() => must([...command, ...args], options))) -
      deno.median;
    target(`${label}, over Deno on an empty file`, {
      measured: `${number(more)} ms`,
      goal: "at most 35 ms",
      met: more <= 35,
    });
  }
}
