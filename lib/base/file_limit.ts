// The limit on open files. macOS starts programs with 256, and Deno's compile runtime leaves that as it is.

import { heldFileLimit } from "./held_variables.ts";
import { libc, MACOS } from "./process_libc.ts";

const RLIMIT_NOFILE = MACOS ? 8 : 7;
const ENOUGH = 1 << 20;

/** The system's side of the limit. */
export interface FileLimit {
  read(): { readonly soft: number; readonly hard: number } | undefined;
  /** Tells whether the system took the value. */
  setSoft(value: number): boolean;
}

const system: FileLimit = {
  read() {
    const pair = readPair();
    return pair && { soft: Number(pair[0]), hard: Number(pair[1]) };
  },
  setSoft: (value) => {
    const pair = readPair();
    return pair !== undefined && libc!.setrlimit(RLIMIT_NOFILE, pair.fill(BigInt(value), 0, 1)) === 0;
  },
};

let original: number | undefined;

/** Raises the soft limit as far as the system allows. */
export function raiseFileLimit(limit: FileLimit = system): void {
  const { soft = Infinity, hard = 0 } = limit.read() ?? {};
  // macOS reports no hard limit, yet refuses anything above kern.maxfilesperproc.
  for (let wanted = Math.min(hard, ENOUGH); wanted > soft; wanted = Math.floor(wanted / 2)) {
    if (!limit.setSoft(wanted)) continue;
    original ??= soft;
    return;
  }
}

/** The soft limit that Cordon was started with, if it is known to have been raised since. */
export function originalFileLimit(): number | undefined {
  return heldFileLimit() ?? original;
}

/** Has a child inherit the limit that Cordon was started with. A high one breaks programs that use `select`. */
export function withOriginalFileLimit<Child>(spawn: () => Child): Child {
  const [wanted, current] = [originalFileLimit(), system.read()?.soft];
  if (wanted === undefined || current === undefined || wanted >= current) return spawn();
  system.setSoft(wanted);
  try {
    return spawn();
  } finally {
    system.setSoft(current);
  }
}

function readPair(): BigUint64Array<ArrayBuffer> | undefined {
  const pair = new BigUint64Array(2);
  return libc?.getrlimit(RLIMIT_NOFILE, pair) === 0 ? pair : undefined;
}
