// The skill that tells an agent where it is. Every agent reads the same format, from a folder of its own.

import { type FileChanges, ifPresent, listFolder, readText } from "../base/files.ts";
import { dirname } from "../base/paths.ts";
import type { AgentFolder } from "./agent.ts";
import SKILL from "./SKILL.md" with { type: "text" };

export { SKILL };

/** From the agent's folder. */
export function skillPath({ skills }: AgentFolder): string {
  return `${skills}/cordon/SKILL.md`;
}

/**
 * Writes the skill, or brings it up to date, and gives the text that Cordon last wrote there. A file that the user has
 * changed stays as it is, and one that they have deleted comes back only if it is `wanted`.
 */
export function writeSkill(
  changes: FileChanges,
  path: string,
  { wanted, written }: { wanted: boolean; written: string | undefined },
): string | undefined {
  if (!wanted && written === undefined) return undefined;
  const present = readText(path);
  if (present === undefined ? !wanted : present !== written && present !== SKILL) return written;
  if (present !== SKILL) changes.write(path, SKILL);
  return SKILL;
}

/** Takes the skill out of an agent's folder unless the user has changed it, along with the folders that it leaves empty. */
export function removeSkill(changes: FileChanges, folder: string, name: string, written: string | undefined): void {
  if (written === undefined || readText(`${folder}/${name}`) !== written) return;
  changes.remove(`${folder}/${name}`);
  for (let path = dirname(`${folder}/${name}`); path !== folder; path = dirname(path)) {
    if (listFolder(path).length > 0 || Deno.lstatSync(path).isSymlink) return;
    ifPresent(() => Deno.removeSync(path));
  }
}
