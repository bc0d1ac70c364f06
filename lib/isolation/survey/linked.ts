import { entriesIn, inspect, isWithinAny, trace } from "../../base/links.ts";
import type { Item } from "../plan/plan.ts";

const MAX_FOLDERS = 200;

/**
 * What the links in protected folders lead to, since that is what runs: a hook is often a link to a script that is
 * checked in. A link on the way cannot take a mount, so it is listed as absent, which gets a change to it reported.
 */
export function linkedFrom(protect: readonly Item[], writable: readonly string[]): Item[] {
  const found: Item[] = [];
  for (const { path: top, kind, reason, ...rest } of protect) {
    const folders = new Set(kind === "folder" ? [top] : []);
    for (const folder of folders) {
      for (const { name, isDirectory, isSymlink } of entriesIn(folder)) {
        const traced = isSymlink ? trace(`${folder}/${name}`) : undefined;
        const path = traced?.path ?? `${folder}/${name}`;
        const onTheWay = traced?.links.slice(1).filter((link) => isWithinAny(link.path, writable)) ?? [];
        found.push(...onTheWay.map(({ path }): Item => ({ path, kind: "absent", links: [], reason })));
        if (traced) found.push({ ...rest, ...traced, reason });
        // A checkout in there, such as an agent's worktree, is ordinary work.
        const isSearched = (isDirectory || traced?.kind === "folder") && name !== "node_modules" &&
          !writable.includes(path) && !inspect(`${path}/.git`);
        if (isSearched && folders.size < MAX_FOLDERS) folders.add(path);
      }
    }
  }
  return found;
}
