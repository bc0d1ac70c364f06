// The tables. Targets are gathered from all parts, and printed last.

import { cpuMeter } from "./lab.ts";
import { alternate, median, ROUNDS } from "./load.ts";

const targets = [];

export const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });
export const row = (...cells) => console.log(`| ${cells.join(" | ")} |`);
export const table = (...headings) => (console.log(), row(...headings), row(...headings.map(() => "---")));

/** Adds a row to the table of targets. A miss makes the benchmark exit with 1. */
export function target(work, { measured, goal, met }) {
  targets.push([work, measured, goal, met ? "met" : "MISSED"]);
  if (!met) Deno.exitCode = 1;
}

export function printTargets() {
  if (targets.length > 0) table("Work", "Measured", "Target", "Result");
  for (const cells of targets) row(...cells);
}

/**
 * Prints each contender's rate, and its CPU time for each unit of work if it has a `pid`. `load(contender)` gives the
 * `count` of units done and their `rate`. `goals` holds the least ratio of the first contender's rate to others',
 * and `cpuGoals` the greatest ratio of its CPU time.
 */
export async function compare(
  work,
  { contenders, load, goals = {}, cpuGoals = {}, unit = "request", rounds = ROUNDS },
) {
  const cpuUs = new Map(Object.values(contenders).map((contender) => [contender, []]));
  const figures = await alternate(rounds, contenders, async (contender) => {
    const usedUs = contender.pid && cpuMeter(contender.pid);
    const { count, rate } = await load(contender);
    if (usedUs) cpuUs.get(contender).push(usedUs() / count);
    return rate;
  });
  const [[first, ours]] = Object.entries(figures);
  const ratio = (name) =>
    `${(ours.best / figures[name].best).toFixed(2)} (${(ours.median / figures[name].median).toFixed(2)})`;
  // The first figure is the warm-up's.
  const cpuOf = (name) => median(cpuUs.get(contenders[name]).slice(1));

  table(work, `${unit}/s`, `CPU µs/${unit}`, `${first}'s rate against it`);
  for (const [name, contender] of Object.entries(contenders)) {
    const cpu = contender.pid ? number(cpuOf(name)) : "";
    row(name, number(figures[name].best), cpu, name === first ? "" : ratio(name));
  }
  for (const [name, most] of Object.entries(cpuGoals)) {
    // Round by round, since the machine's speed drifts.
    const [own, theirs] = [first, name].map((name) => cpuUs.get(contenders[name]).slice(1));
    const times = median(own.map((us, round) => us / theirs[round]));
    const measured = `${times.toFixed(2)} x`;
    target(`${work}, CPU time against ${name}`, { measured, goal: `at most ${most} x`, met: times <= most });
  }
  for (const [name, least] of Object.entries(goals)) {
    const met = ours.best / figures[name].best >= least;
    target(`${work}, against ${name}`, { measured: `${ratio(name)} x`, goal: `at least ${least} x`, met });
  }
  return figures;
}
