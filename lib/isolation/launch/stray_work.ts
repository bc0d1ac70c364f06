// On Linux the home folder inside lasts for one run. Tools' dot files go with it, but work that lies there is kept.

import { ifPresent, listFolder, peekText } from "../../base/files.ts";
import { entriesIn, inspect, isWithin } from "../../base/links.ts";
import { basename } from "../../base/paths.ts";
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

/** Removes a sandbox's folder and the one in /tmp that it links to. Gives the new path of any work in its home. */
export function clearSandboxFolder(folder: string, places: Places): string[] {
  const { home, repository } = places;
  const worktrees = repository ? `${repository.common}/worktrees` : undefined;
  const checkouts = worktrees ? entriesIn(worktrees).map(({ name }) => peekText(`${worktrees}/${name}/gitdir`)) : [];
  const kept = entriesIn(`${folder}/home`).filter(({ name, isFile }) => {
    const path = `${folder}/home/${name}`;
    if (name.startsWith(".") && !checkouts.some((checkout) => isWithin(checkout, `${home}/${name}`))) return false;
    // An empty one was only a place to mount on.
    return isFile ? inspect(path)!.size > 0 : inspect(path)!.isDirectory && entriesIn(path).length > 0;
  }).map(({ name }) => {
    const shelf = `${leftFolder(places)}/${basename(folder)}`;
    Deno.mkdirSync(shelf, { recursive: true });
    // Moving a folder writes to it.
    if (inspect(`${folder}/home/${name}`)!.isDirectory) Deno.chmodSync(`${folder}/home/${name}`, 0o700);
    Deno.renameSync(`${folder}/home/${name}`, `${shelf}/${name}`);
    return `${shelf}/${name}`;
  });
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
