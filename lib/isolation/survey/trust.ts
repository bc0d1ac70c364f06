// Nothing that an isolated program could have written may choose what Cordon reads for a sandbox. That goes for the
// programs of earlier runs and of other projects too.

import { fromUtf8 } from "../../base/bytes.ts";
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
  try {
    // Only the kernel's name for an open file is safe from a swap between the check and the read.
    using file = Deno.openSync(path);
    const names = listFolder("/proc/self/fd").map((fd) => ifPresent(() => Deno.readLinkSync(`/proc/self/fd/${fd}`)));
    const bytes = new Uint8Array(file.statSync().size);
    return names.includes(path) ? fromUtf8(bytes.subarray(0, file.readSync(bytes) ?? 0)) : "";
  } catch {
    return "";
  }
}
