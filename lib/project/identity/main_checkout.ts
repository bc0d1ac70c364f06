// Git is not asked, since it would obey the settings of a folder that an isolated program can write.

import { readText } from "../../base/files.ts";
import { absolute, dirname, realPath } from "../../base/paths.ts";
import { repositoryRoot } from "../git_ignore.ts";

const MAX_LINK_FILE = 8192;

/** For a path in a linked git worktree, the same path in the main checkout. */
export function mainCheckoutPath(path: string): string | undefined {
  const root = repositoryRoot(dirname(path));
  const gitDir = root && pathIn(`${root}/.git`);
  const main = gitDir && /^(.+)\/\.git\/worktrees\/[^/]+$/.exec(gitDir)?.[1];
  // Any folder can claim to be a worktree, so the repository must name it in turn.
  if (!main || pathIn(`${gitDir}/gitdir`) !== `${root}/.git`) return undefined;
  return main + path.slice(root.length);
}

/** The path that one of git's one-line files holds. */
function pathIn(file: string): string | undefined {
  try {
    const { isFile, size } = Deno.lstatSync(file);
    if (!isFile || size > MAX_LINK_FILE) return undefined;
    return realPath(absolute(readText(file)!.replace(/^gitdir: |\r?\n$/g, ""), dirname(file)));
  } catch {
    return undefined;
  }
}
