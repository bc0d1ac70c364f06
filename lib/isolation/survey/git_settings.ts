// Git's settings for the project, as git itself reads them.

import { fromUtf8 } from "../../base/bytes.ts";
import { configHome, expandHome } from "../../base/home.ts";
import { isWithinAny } from "../../base/links.ts";
import { dirname } from "../../base/paths.ts";
import { repositoryRoot } from "../../project/git_ignore.ts";
import { hooksFolder } from "./git.ts";
import { runGit } from "./git_queries.ts";
import type { Places } from "./places.ts";
import { trustedTarget, untrustedFolders } from "./trust.ts";

const LIST = ["config", "--list", "--includes", "--show-scope", "--show-origin", "--null"];
const ENTRY = /(\w+)\0([^\0]*)\0([^\n\0]*)(?:\n([^\0]*))?\0/g;
const INCLUDE = /^include(?:if\..*)?\.path$/s;

export interface GitSetting {
  /** In lower case, but for a subsection. */
  readonly key: string;
  readonly value: string;
  readonly file: string;
  /** False if an isolated program could have written the file. Cordon must not open a path that such a setting names. */
  readonly trusted: boolean;
}

export interface GitSettings {
  /** The system's and the user's, in git's order, less any file that a program chose with a link or an include. */
  readonly users: readonly GitSetting[];
  /** The files of settings and the folders of hooks that git obeys, wherever they are. They need not exist. */
  readonly obeyed: readonly string[];
}

export async function readGitSettings(places: Places): Promise<GitSettings> {
  const top = repositoryRoot(places.project) ?? places.project;
  const list = async (cwd: string): Promise<string> =>
    fromUtf8((await runGit(LIST, cwd, places))?.stdout ?? new Uint8Array());
  // In a repository whose config is damaged, git lists nothing at all.
  const listed = await list(top) || await list("/");
  const untrusted = untrustedFolders(places);
  const trustIn = new Map<string, boolean | "chosen">();
  const users: GitSetting[] = [];
  const obeyed = new Set([`${places.home}/.gitconfig`, `${configHome()}/git/config`]);
  let followsUntrustedInclude = false;
  for (const [, scope, origin = "", key = "", value = "true"] of listed.matchAll(ENTRY)) {
    if (!origin.startsWith("file:")) continue;
    const file = from(top, origin.slice("file:".length));
    obeyed.add(file);
    if (INCLUDE.test(key)) obeyed.add(from(dirname(file), expandHome(value)));
    if (key === "core.hookspath") {
      for (const folder of [top, ...places.writable]) obeyed.add(hooksFolder(value, folder));
    }
    if (scope === "local" || scope === "worktree") continue;

    if (!trustIn.has(file)) {
      const target = followsUntrustedInclude ? undefined : trustedTarget(file, untrusted);
      trustIn.set(file, target === undefined ? "chosen" : !isWithinAny(target, untrusted));
    }
    const trusted = trustIn.get(file)!;
    if (trusted !== "chosen") users.push({ key, value, file, trusted });
    followsUntrustedInclude = trusted !== true && INCLUDE.test(key);
  }
  return { users, obeyed: [...obeyed] };
}

/** It leaves `..` in, since after a link that means the folder above the link's target. */
function from(folder: string, path: string): string {
  return path.startsWith("/") ? path : `${folder}/${path}`;
}
