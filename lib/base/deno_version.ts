// This file must load on any Deno, so it imports nothing that is new.

import { CordonError } from "./errors.ts";

const [MAJOR, MINOR] = [2, 9];

/** Throws if this Deno lacks what Cordon relies on. */
export function requireDeno(version: string = Deno.version.deno): void {
  const [major = 0, minor = 0] = version.split(".").map((part) => parseInt(part));
  if (major > MAJOR || (major === MAJOR && minor >= MINOR)) return;
  throw new CordonError(
    `Cordon needs Deno ${MAJOR}.${MINOR} or later, and this is Deno ${version}`,
    "Run `deno upgrade`, or build the executable with `sh install.sh --source .`, which fetches its own Deno.",
  );
}
