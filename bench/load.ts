// The loads, and the taking of turns.

import { postgresBin } from "../tests/support/postgres.ts";
import { must } from "../tests/support/programs.ts";
import { KEY } from "../tests/support/proxy.ts";

export const ROUNDS = Number(Deno.env.get("ROUNDS") ?? 10);

/** In place of a proxy: straight at nginx, with the real key. */
export const DIRECT = {};

export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

/** The arguments, the same for hey and curl, that ask for a path by way of a proxy, a reverse proxy or none. */
function by({ port, reverse, bare }, path) {
  const key = ["-H", `Authorization: Bearer ${port && !bare ? "dummy" : KEY}`];
  if (reverse) return [...key, `https://localhost:${port}${path}`];
  return [...key, ...port ? ["-x", `http://127.0.0.1:${port}`] : [], `https://localhost${path}`];
}

/** Runs hey. Only a 200 counts; `clean` tells that there was nothing else. */
export async function hey(proxy, path, flags, run = must) {
  const report = await run(["hey", ...flags.split(" "), ...by(proxy, path)]);
  const count = Number(/\[200\]\s+(\d+) responses/.exec(report)?.[1] ?? 0);
  if (count === 0) throw new Error(`no reply was a 200:\n${report}`);
  const seconds = (label) => Number(new RegExp(`${label}:\\s+([\\d.]+)`).exec(report)[1]);
  const clean = report.match(/ responses/g).length === 1 && !report.includes("Error distribution");
  return { count, rate: count / seconds("Total"), slowestMs: seconds("Slowest") * 1000, clean };
}

export const keptAlive = (proxy) => hey(proxy, "/small", "-c 32 -z 1s");
export const newConnections = (proxy, atOnce = 32) => hey(proxy, "/small", `-c ${atOnce} -z 1s -disable-keepalive`);

export async function pgbench({ port }) {
  const target = `host=127.0.0.1 port=${port} user=md5_user password=${KEY} dbname=postgres sslmode=disable`;
  const report = await must([`${postgresBin()}/pgbench`, ..."-n -S -c 8 -T 2".split(" "), target]);
  return { count: Number(/processed: (\d+)/.exec(report)[1]), rate: Number(/tps = ([\d.]+)/.exec(report)[1]) };
}

/** How long `work` takes, in ms. */
export async function timed(work) {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

/**
 * Gives each contender a turn in every round, after one round to warm up, and gives its best and median figures. On a
 * shared machine noise only ever slows a run, so the best is the steadier of the two. For times, `best` is Math.min.
 */
export async function alternate(rounds, contenders, measure, best = Math.max) {
  const figures = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round <= rounds; round++) {
    for (const [name, contender] of Object.entries(contenders)) {
      const figure = await measure(contender);
      if (round > 0) figures[name].push(figure);
    }
  }
  return Object.fromEntries(
    Object.entries(figures).map(([name, all]) => [name, { best: best(...all), median: median(all) }]),
  );
}

/** The times of requests made one after another on one connection, in µs. hey rounds its own to 100 µs. */
export async function latencies(rig, proxy, count) {
  const format = "%{stderr}%{http_code} %{time_total}\n";
  const { stderr } = await rig.exec(["curl", "-sk", "--http1.1", "-w", format, ...by(proxy, `/small?[1-${count}]`)]);
  const times = [...stderr.matchAll(/^200 (.*)/gm)].map(([, seconds]) => seconds * 1e6);
  if (times.length !== count) throw new Error(`only ${times.length} of ${count} replies were a 200`);
  times.sort((a, b) => a - b);
  return { p50: times[Math.floor(count * 0.5)], p99: times[Math.floor(count * 0.99)] };
}
