// The loads, and the taking of turns.

import { postgresBin } from "../tests/support/postgres.ts";
import { must } from "../tests/support/programs.ts";
import { KEY } from "../tests/support/proxy.ts";

const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

/** Runs hey through a proxy's port, or straight at nginx with the real key. Only a 200 counts. */
export async function hey(port, path, flags) {
  const route = port
    ? ["-x", `http://127.0.0.1:${port}`, "-H", "Authorization: Bearer dummy"]
    : ["-H", `Authorization: Bearer ${KEY}`];
  const report = await must(["hey", ...route, ...flags.split(" "), `https://localhost${path}`]);
  const good = Number(/\[200\]\s+(\d+) responses/.exec(report)?.[1] ?? 0);
  if (good === 0) throw new Error(`no reply was a 200:\n${report}`);
  return good / Number(/Total:\s+([\d.]+)/.exec(report)[1]);
}

export async function pgbench(port) {
  const argv = [
    `${postgresBin()}/pgbench`,
    "-n",
    "-S",
    "-c",
    "8",
    "-T",
    "2",
    `host=127.0.0.1 port=${port} user=md5_user password=${KEY} dbname=postgres sslmode=disable`,
  ];
  return Number(/tps = ([\d.]+)/.exec(await must(argv))[1]);
}

/**
 * Gives each contender a turn in every round, after one round to warm up, and gives its best and median figures. On a
 * shared machine noise only ever slows a run, so the best is the steadier of the two.
 */
export async function alternate(rounds, contenders, measure) {
  const figures = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round <= rounds; round++) {
    for (const [name, contender] of Object.entries(contenders)) {
      const figure = await measure(contender);
      if (round > 0) figures[name].push(figure);
    }
  }
  return Object.fromEntries(
    Object.entries(figures).map(([name, all]) => [name, { best: Math.max(...all), median: median(all) }]),
  );
}

/** The times of requests made one after another on one connection, in µs. hey rounds its own to 100 µs. */
export async function latencies(rig, port, count) {
  const route = port ? ["-x", `http://127.0.0.1:${port}`] : ["-H", `Authorization: Bearer ${KEY}`];
  const format = "%{stderr}%{http_code} %{time_total}\n";
  const { stderr } = await rig.exec(["curl", "-sk", ...route, "-w", format, `https://localhost/small?[1-${count}]`]);
  const times = [...stderr.matchAll(/^200 (.*)/gm)].map(([, seconds]) => seconds * 1e6);
  if (times.length !== count) throw new Error(`only ${times.length} of ${count} replies were a 200`);
  times.sort((a, b) => a - b);
  return { p50: times[Math.floor(count * 0.5)], p99: times[Math.floor(count * 0.99)] };
}
