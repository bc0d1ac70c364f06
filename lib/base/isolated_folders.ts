// The folders that an isolated program has been able to write. What it left there stays after the run, so no Cordon
// process looks for a program in one again, whichever project it serves and however it was started.

import { sha256 } from "./bytes.ts";
import { listFolder } from "./files.ts";
import { baseFolder } from "./home.ts";
import { inspect, isWithinAny, linkWithin, trace } from "./links.ts";
import { absolute } from "./paths.ts";

/** It has a link to each, so that runs can add to it with no lock. */
function recordFolder(): string {
  return `${baseFolder()}/isolated-folders-1`;
}

export async function recordIsolatedFolder(folder: string): Promise<void> {
  const link = `${recordFolder()}/${(await sha256(folder)).slice(0, 16)}`;
  if (inspect(link)) return;
  Deno.mkdirSync(recordFolder(), { recursive: true, mode: 0o700 });
  try {
    Deno.symlinkSync(folder, link);
  } catch (error) {
    if (!(error instanceof Deno.errors.AlreadyExists)) throw error;
  }
}

export function isolatedFolders(): string[] {
  if (!Deno.env.get("HOME")) return [];
  return listFolder(recordFolder()).map((name) => `${recordFolder()}/${name}`)
    .flatMap((link) => inspect(link)?.isSymlink ? Deno.readLinkSync(link) : []);
}

/** Whether a path leads through a link that an isolated program could have made. */
export function isThroughIsolatedLink(path: string): boolean {
  return linkWithin(trace(absolute(path)), isolatedFolders()) !== undefined;
}

/** A list such as PATH, less the entries that lie in or lead through `folders`. An empty entry stands for `cwd`. */
export function searchPathWithout(list: string, folders: readonly string[], cwd?: string): string {
  if (folders.length === 0) return list;
  const kept = list.split(":").filter((entry) => {
    const traced = trace(entry.startsWith("/") ? entry : `${absolute(cwd ?? ".")}/${entry}`);
    return ![traced, ...traced.links].some(({ path }) => isWithinAny(path, folders));
  });
  // An empty list would stand for the working folder too.
  return kept.length > 0 || list === "" ? kept.join(":") : "/dev/null";
}
