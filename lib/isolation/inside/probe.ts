// A sandbox is trusted only once it has been seen to hold, so an untried system or a stand-in for bwrap fails closed.

import type { Probe } from "../messages.ts";

/** Throws, naming each thing that could be reached. */
export async function requireIsolation(probe: Probe): Promise<void> {
  const { file, socket, port, pid, pidNamespace, readOnly } = probe;
  const reaches: Record<string, () => unknown> = {
    "read a hidden file": () => Deno.readFileSync(file),
    "write a read-only file": () => Deno.openSync(readOnly, { append: true }).close(),
    "reach a Unix socket": async () => (await Deno.connect({ transport: "unix", path: socket })).close(),
    "reach a loopback port": async () => (await Deno.connect({ hostname: "127.0.0.1", port })).close(),
    // Inside a PID namespace, the same number may be that of a process of our own.
    "reach another process": () =>
      pidNamespace ? Deno.readLinkSync("/proc/self/ns/pid") === pidNamespace : Deno.kill(pid, "SIGURG"),
  };
  const reached: string[] = [];
  for (const [what, reach] of Object.entries(reaches)) {
    try {
      if (await reach() !== false) reached.push(what);
    } catch { /* As it should be. */ }
  }
  if (reached.length > 0) throw new Error(`a test inside it could ${reached.join(", ")}`);
  if (pidNamespace) requireMounts(probe);
}

/** Another run in the same project could have swapped a path for a link while the mounts were being made. */
function requireMounts({ mounts }: Probe): void {
  const points = Deno.readTextFileSync("/proc/self/mountinfo").split("\n")
    .map((line) => line.split(" ")[4]?.replace(/\\(\d{3})/g, (_, octal) => String.fromCharCode(parseInt(octal, 8))));
  for (const { path, inode } of mounts) {
    if (points.includes(path) && (inode === undefined || Deno.lstatSync(path).ino === inode)) continue;
    throw new Error(`${path} changed while it was being protected`);
  }
}
