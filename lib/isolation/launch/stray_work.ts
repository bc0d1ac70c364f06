// On Linux the home folder and /tmp inside last for one run. Worktrees in them are kept, and so is all else in the home
// folder but tools' dot files.

import { ifPresent, listFolder, peekText } from "../../base/files.ts";
import { entriesIn, inspect, isWithin } from "../../base/links.ts";
import { absolute, basename } from "../../base/paths.ts";
import { passingFolders } from "../linux/mounts.ts";
import { repositoryOf } from "../survey/git.ts";
import type { Places } from "../survey/places.ts";
import { removeTree, RunFolder } from "./run_folder.ts";

/** Where each sandbox of a project has its folder. */
export function sandboxFolders({ state }: Places): string {
  return `${state}/sandboxes`;
}

/** Where the work that was found in a home folder is kept, in a folder for each sandbox. */
export function leftFolder({ state }: Places): string {
  return `${state}/left`;
}

/** Removes a sandbox's folder and the one in /tmp that it links to. Gives the new path of any work in it. */
export function clearSandboxFolder(folder: string, places: Places): string[] {
  const checkouts = [...places.writable, places.clone ?? []].flat();
  const worktrees = checkouts.flatMap((top) => repositoryOf(top) ?? []).flatMap(({ common }) =>
    entriesIn(`${common}/worktrees`).map(({ name }) => `${common}/worktrees/${name}`)
  ).map((entry) => absolute(peekText(`${entry}/gitdir`), entry));
  const kept = Object.entries(passingFolders(places.home)).flatMap(([own, inside]) =>
    entriesIn(`${folder}/${own}`).flatMap(({ name, isFile, isDirectory }) => {
      const path = `${folder}/${own}/${name}`;
      const holdsWorktree = worktrees.some((dotGit) =>
        isWithin(dotGit, `${inside}/${name}`) && inspect(`${folder}/${own}${dotGit.slice(inside.length).trimEnd()}`)
      );
      // An empty one was only a place to mount on.
      const isEmpty = isFile ? inspect(path)!.size === 0 : !isDirectory || entriesIn(path).length === 0;
      if (isEmpty || !(holdsWorktree || (own === "home" && !name.startsWith(".")))) return [];
      const shelf = `${leftFolder(places)}/${basename(folder)}${own === "home" ? "" : `-${own}`}`;
      Deno.mkdirSync(shelf, { recursive: true });
      // Moving a folder writes to it.
      if (isDirectory) Deno.chmodSync(path, 0o700);
      Deno.renameSync(path, `${shelf}/${name}`);
      return `${shelf}/${name}`;
    })
  );
  const temporary = ifPresent(() => Deno.readLinkSync(`${folder}/tmp`));
  if (temporary && inspect(temporary)?.uid === Deno.uid()) removeTree(temporary);
  removeTree(folder);
  return kept;
}

/** The same for the sandboxes of runs that were killed. */
export async function clearAbandonedSandboxes(places: Places): Promise<string[]> {
  // An earlier release let the program write the relay's code cache here.
  if (listFolder(places.state).includes("runtime")) removeTree(`${places.state}/runtime`);
  const kept: string[] = [];
  for (using folder of await RunFolder.abandoned(sandboxFolders(places))) {
    kept.push(...clearSandboxFolder(folder.path, places));
  }
  return kept;
}
