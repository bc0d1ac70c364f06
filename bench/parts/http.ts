// HTTP/1.1, against the other proxies.

import { ROOT } from "../../tests/support/programs.ts";
import { DENO_DIR, FROM_SOURCE } from "../../tests/support/sandbox.ts";
import { memoryMb } from "../lab.ts";
import { hey, keptAlive, latencies, newConnections, ROUNDS } from "../load.ts";
import { startTwoHopRelay } from "../peers.ts";
import { compare, number, row, table, target } from "../report.ts";
import { LARGE_MB, largeFile, proxies, rig, startCordon } from "../rig.ts";

const PEAK_MB = 160;
/** The release whose CPU time is not to be exceeded, however much has been added since. */
const RELEASES = { c5e7527: 1 };

export async function alive() {
  const contenders = { ...await proxies(), "a bare two-hop relay": await startTwoHopRelay(rig) };
  const goals = { "a bare two-hop relay": 0.95 };
  await compare("1 KiB replies, 32 kept-alive connections", { contenders, load: keptAlive, goals });
}

export async function fresh() {
  for (const [atOnce, least] of [[4, 1.1], [32, 1.4]]) {
    await compare(`A new TLS connection for each request, ${atOnce} at a time`, {
      contenders: await proxies(),
      load: (proxy) => newConnections(proxy, atOnce),
      goals: { "client-first squid": least },
    });
  }
}

/** All run from source, each with the flags that it shipped with. It needs the repository's history. */
export async function baseline() {
  const env = ["env", `DENO_DIR=${DENO_DIR}`];
  await using running = new AsyncDisposableStack();
  const contenders = { Cordon: running.use(await startCordon({ command: [...env, ...FROM_SOURCE] })) };
  for (const release of Object.keys(RELEASES)) {
    await rig.must(["sh", "-c", 'mkdir "$1" && git -C "$0" archive "$1" | tar -xC "$1"', ROOT, release]);
    const { RUNTIME_FLAGS } = await import(rig.path(`${release}/lib/base/runtime_flags.ts`));
    const command = [...env, Deno.execPath(), "run", ...RUNTIME_FLAGS, rig.path(`${release}/main.ts`)];
    contenders[release] = running.use(await startCordon({ command }));
  }
  for (const [work, load] of [["Kept-alive requests", keptAlive], ["New connections", newConnections]]) {
    await compare(work, { contenders, load, cpuGoals: RELEASES, rounds: 3 * ROUNDS });
  }
}

export async function download() {
  const path = await largeFile();
  await compare(`One ${LARGE_MB} MB download`, {
    contenders: await proxies(),
    load: async (proxy) => ({ count: LARGE_MB, rate: LARGE_MB * (await hey(proxy, path, "-c 1 -n 1")).rate }),
    goals: { "client-first squid": 1.3 },
    unit: "MB",
    rounds: Math.ceil(ROUNDS / 3),
  });
}

export async function latency() {
  const contenders = await proxies();
  table("One connection", "p50 µs", "p99 µs", "Added p50", "Added p99");
  const direct = await latencies(rig, contenders.direct, 5000);
  for (const [name, proxy] of Object.entries(contenders)) {
    const { p50, p99 } = proxy.port ? await latencies(rig, proxy, 5000) : direct;
    row(name, ...[p50, p99, p50 - direct.p50, p99 - direct.p99].map(number));
  }
}

/** In a full run, the shared Cordon has been through the parts above by now. Alone, this gives it each load once. */
export async function memory() {
  const { Cordon } = await proxies();
  await keptAlive(Cordon);
  await newConnections(Cordon);
  await hey(Cordon, await largeFile(), "-c 1 -n 1");
  const peak = memoryMb(Cordon.pid, "VmHWM");
  target("Peak memory under the HTTP loads", {
    measured: `${number(peak)} MB`,
    goal: `at most ${PEAK_MB} MB`,
    met: peak <= PEAK_MB,
  });
}

export async function options() {
  await using running = new AsyncDisposableStack();
  const settings = {
    "The default": {},
    "`--log-level info`, to a file": { logLevel: "info" },
    "Audit file": { audit: { path: "audit.jsonl" } },
    "1,000 routes": { extraRoutes: 999 },
  };
  const contenders = {};
  for (const [name, setting] of Object.entries(settings)) contenders[name] = running.use(await startCordon(setting));
  await compare("Settings, 32 kept-alive connections", { contenders, load: keptAlive });
}
