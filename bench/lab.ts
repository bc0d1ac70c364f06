// What the benchmark and the soak share: a private network, and readings from /proc.

import { listFolder, readText } from "../lib/base/files.ts";
import { exec, must } from "../tests/support/programs.ts";

/** Runs this script again in a network namespace that has only loopback, where port 443 is free. */
export async function enterPrivateNetwork() {
  if (Deno.env.has("CORDON_LAB")) return void await must(["ip", "link", "set", "lo", "up"]);
  if (Deno.build.os !== "linux" || Deno.uid() !== 0) {
    throw new Error("this needs root on Linux, for a network namespace");
  }
  const args = ["-n", Deno.execPath(), "run", "-A", Deno.mainModule, ...Deno.args];
  Deno.exit((await new Deno.Command("unshare", { args, env: { CORDON_LAB: "1" } }).spawn().status).code);
}

/** A process's resident memory in MB: `VmRSS` now, or `VmHWM` at its peak. */
export function memoryMb(pid, field = "VmRSS") {
  return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(Deno.readTextFileSync(`/proc/${pid}/status`))[1]) * 1024 / 1e6;
}

/** Gives a function that tells how much CPU time a process has used since this call, in µs. */
export function cpuMeter(pid) {
  const read = () =>
    listFolder(`/proc/${pid}/task`).map((id) => [id, parseInt(readText(`/proc/${pid}/task/${id}/schedstat`) ?? "0")]);
  const before = new Map(read());
  // Thread by thread, since one that ends takes its count with it.
  return () => read().reduce((sum, [id, ns]) => sum + Math.max(0, ns - (before.get(id) ?? 0)), 0) / 1000;
}

export async function describeMachine() {
  const model = /model name\s*: (.*)/.exec(Deno.readTextFileSync("/proc/cpuinfo"))?.[1];
  const system = (await exec(["sh", "-c", '. /etc/os-release; echo "$PRETTY_NAME"'])).stdout.trim();
  return `${navigator.hardwareConcurrency} cores of ${model}, ${system}, Deno ${Deno.version.deno}`;
}
