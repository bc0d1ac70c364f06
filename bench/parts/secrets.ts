// What a secret's source adds to a request.

import { ok } from "node:assert/strict";
import { startKeyring } from "../../tests/support/keyring.ts";
import { KEY } from "../../tests/support/proxy.ts";
import { alternate, DIRECT, hey, latencies, ROUNDS } from "../load.ts";
import { number, row, table, target } from "../report.ts";
import { once, rig, startCordon } from "../rig.ts";

// What `route add` offers.
const QUICK_START_TTL = "5m";
const KEYRING_RATIO = 1.2;
const RENEWALS = 3;
const SLOWEST_MS = 50;

const keyringSecret = once(async () => {
  await (await startKeyring(rig)).store("cordon", "api", KEY);
  return { source: "keyring", account: "api" };
});

const slowOpSecret = once(() => {
  rig.fake("op");
  rig.write(`${rig.home}/op.json`, JSON.stringify({ delay: 1, vaults: { V: { I: [{ label: "f", value: KEY }] } } }));
  return { source: "1password", vault: "V", item: "I", field: "f" };
});

export async function keyring() {
  await using quickStart = await startCordon({ secret: { ...await keyringSecret(), cache_ttl: QUICK_START_TTL } });
  await using env = await startCordon();
  const p50 = async (proxy) => (await latencies(rig, proxy, 2000)).p50;
  const figures = await alternate(ROUNDS, { quickStart, env, direct: DIRECT }, p50, Math.min);
  const [ours, theirs] = [figures.quickStart, figures.env].map(({ best }) => best - figures.direct.best);
  target("Added p50 as the quick start leaves it (keyring), against an `env` secret", {
    measured: `${(ours / theirs).toFixed(2)} x: ${number(ours)} µs against ${number(theirs)} µs`,
    goal: `at most ${KEYRING_RATIO} x`,
    met: ours / theirs <= KEYRING_RATIO,
  });
}

export async function renewal() {
  await using cordon = await startCordon({ secret: { ...slowOpSecret(), cache_ttl: "5s" } });
  const finishedReads = () => rig.callsTo("op-order").filter((event) => event === "end").length;
  const traffic = () => hey(cordon, "/small", "-c 4 -q 50 -z 1s");
  const wanted = finishedReads() + RENEWALS;
  // The first request makes the host's certificate, which has nothing to do with the secret.
  await hey(cordon, "/small", "-c 1 -n 1");
  let worstMs = 0;
  // One more run after the last read, in which its value arrives.
  for (let seconds = 0, done = false; !done; seconds++) {
    ok(seconds < 60, "the secret is not being renewed");
    done = finishedReads() >= wanted;
    const { slowestMs, clean } = await traffic();
    ok(clean, "a request failed during a renewal");
    worstMs = Math.max(worstMs, slowestMs);
  }
  target(`Slowest request over ${RENEWALS} renewals of a 1 s \`op\``, {
    measured: `${number(worstMs)} ms`,
    goal: `under ${SLOWEST_MS} ms`,
    met: worstMs < SLOWEST_MS,
  });
}

export async function sources() {
  const secrets = { "Keyring": await keyringSecret(), "A stand-in `op` that sleeps 1 s": slowOpSecret() };
  table("Source", "`cache_ttl`", "One connection, p50 ms", "32 connections, request/s");
  for (const [name, secret] of Object.entries(secrets)) {
    for (const cache_ttl of ["0s", QUICK_START_TTL]) {
      await using cordon = await startCordon({ secret: { ...secret, cache_ttl } });
      const { rate } = await hey(cordon, "/small", "-c 32 -z 3s");
      const { p50 } = await latencies(rig, cordon, rate < 100 ? 3 : 200);
      row(name, cache_ttl, number(p50 / 1000), number(rate));
    }
  }
}
