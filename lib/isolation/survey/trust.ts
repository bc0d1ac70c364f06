// Nothing that an isolated program could have written may choose what Cordon reads for a sandbox. That goes for the
// programs of earlier runs and of other projects too.

import { EMPTY, fromUtf8 } from "../../base/bytes.ts";
import { ifPresent, listFolder, peekText } from "../../base/files.ts";
import { isolatedFolders } from "../../base/isolated_folders.ts";
import { linkWithin, trace } from "../../base/links.ts";
import type { Places } from "./places.ts";

/** The folders that this program or an earlier one could write. */
export function untrustedFolders({ writable, state }: Places): string[] {
  return [...writable, state, ...isolatedFolders()];
}

/** Where a path leads, unless that is through a link in one of the `untrusted` folders. */
export function trustedTarget(path: string, untrusted: readonly string[]): string | undefined {
  const traced = trace(path);
  return linkWithin(traced, untrusted) ? undefined : traced.path;
}

/** The text of a file that is to be copied into a sandbox. It is empty if an isolated program could have chosen it. */
export function trustedText(path: string, places: Places): string {
  const target = trustedTarget(path, untrustedFolders(places));
  return target === undefined ? "" : textAt(target);
}

/** The text at a real path. On Linux it is empty if a running program has since put a link on the way there. */
export function textAt(path: string): string {
  const text = peekText(path);
  if (text === "" || Deno.build.os !== "linux") return text;
  return fromUtf8(bytesAt(path) ?? EMPTY);
}

let lastDescriptor = "3";

/** The content of the file at a real path, on Linux. Undefined if it cannot be read, or was reached through a link. */
export function bytesAt(path: string): Uint8Array | undefined {
  try {
    // Only the kernel's name for an open file is safe from a swap between the check and the read.
    using _file = Deno.openSync(path);
    const isIt = (fd: string): boolean => ifPresent(() => Deno.readLinkSync(`/proc/self/fd/${fd}`)) === path;
    const fd = isIt(lastDescriptor) ? lastDescriptor : listFolder("/proc/self/fd").find(isIt);
    return fd === undefined ? undefined : Deno.readFileSync(`/proc/self/fd/${lastDescriptor = fd}`);
  } catch {
    return undefined;
  }
}
