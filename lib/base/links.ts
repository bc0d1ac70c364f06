// Real paths, with the links on the way to them: whoever may replace a link chooses what the path means next time.

import { dirname } from "./paths.ts";

const MAX_LINKS = 40;

export interface Link {
  readonly path: string;
  readonly target: string;
}

/** A path with its links followed, as far as it exists. */
export interface Traced {
  readonly path: string;
  readonly kind: "folder" | "file" | "absent";
  readonly links: readonly Link[];
}

/** Whether `path` is `folder` or lies below it. */
export function isWithin(path: string, folder: string): boolean {
  return folder === "/" || path === folder || path.startsWith(`${folder}/`);
}

export function isWithinAny(path: string, folders: readonly string[]): boolean {
  return folders.some((folder) => isWithin(path, folder));
}

/** Follows an absolute path as the kernel would. */
export function trace(path: string): Traced {
  const links: Link[] = [];
  const steps = path.split("/");
  let [at, kind]: [string, Traced["kind"]] = ["/", "folder"];
  for (let step = steps.shift(); step !== undefined; step = steps.shift()) {
    if (step === "" || step === ".") continue;
    const next: string = step === ".." ? dirname(at) : `${at === "/" ? "" : at}/${step}`;
    const found = inspect(next);
    if (found?.isSymlink && links.length < MAX_LINKS) {
      const target = Deno.readLinkSync(next);
      links.push({ path: next, target });
      steps.unshift(...target.split("/"));
      if (target.startsWith("/")) at = "/";
    } else [at, kind] = [next, !found || found.isSymlink ? "absent" : found.isDirectory ? "folder" : "file"];
  }
  return { path: at, kind, links };
}

/** The first link on the way that lies in one of these folders. */
export function linkWithin({ links }: Traced, folders: readonly string[]): string | undefined {
  return links.find(({ path }) => isWithinAny(path, folders))?.path;
}

let remembered: Map<string, Deno.FileInfo | undefined> | undefined;

/** Does synchronous work that changes no file, and looks at each path only once for it. */
export function withLookupsRemembered<T>(work: () => T): T {
  remembered = new Map();
  try {
    return work();
  } finally {
    remembered = undefined;
  }
}

/** What is at a path itself, not where it leads; undefined if nothing can be seen there. */
export function inspect(path: string): Deno.FileInfo | undefined {
  if (remembered?.has(path)) return remembered.get(path);
  let found;
  try {
    found = Deno.lstatSync(path);
  } catch { /* Absent, or closed to us. */ }
  remembered?.set(path, found);
  return found;
}

/** What a folder holds; nothing if it cannot be listed. */
export function entriesIn(folder: string): Deno.DirEntry[] {
  try {
    return [...Deno.readDirSync(folder)];
  } catch {
    return [];
  }
}
