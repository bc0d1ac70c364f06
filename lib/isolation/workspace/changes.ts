// What merging a workspace's commit would do to the project.

import { inspect, isWithinAny } from "../../base/links.ts";
import { runsLater } from "../survey/project_files.ts";
import type { Workspace } from "./workspace.ts";

/** No driver of the user's reads the files, and a large one counts as binary. */
const DIFF = ["-c", "core.bigFileThreshold=8m", "diff-tree", "-r", "--no-ext-diff", "--no-textconv", "--no-renames"];

/** Paths are from the checkout's top. */
export interface Changes {
  /** Git's diffstat, which is empty if no file differs. */
  readonly stat: string;
  /** Nearest the top first, so that a flood of deep ones does not bury them. */
  readonly runLater: readonly string[];
  /** Untracked files of the user's that are in the way. If git ignores one, it overwrites it without a word. */
  readonly overwritten: readonly string[];
}

/** `obeyed` are more paths that run later, such as the folder of the project's hooks. Undefined if it is merged. */
export async function changesIn(
  { checkout, mirror }: Workspace,
  tip: string,
  obeyed: readonly string[],
): Promise<Changes | undefined> {
  const [git, top] = [checkout.git.borrowingFrom(mirror), checkout.path];
  const base = await git.find("merge-base", "HEAD", tip) ?? await git.text(["hash-object", "-t", "tree", "/dev/null"]);
  if (base === tip) return undefined;
  const names = (...args: string[]): Promise<string[]> => git.list(...DIFF, "-z", "--name-only", ...args);
  const [stat, paths, added, deleted] = await Promise.all([
    git.text([...DIFF, "--stat=80", "--stat-count=20", base, tip], { timeoutMs: 30_000 })
      .catch(() => " too large a change to count"),
    names(base, tip),
    names("--diff-filter=A", "HEAD", tip),
    names("--diff-filter=D", base, tip),
  ]);
  const [changed, tracked] = [new Set(paths), new Set(deleted)];
  const replaced = added.filter((path) => changed.has(path)).flatMap((path) => inTheWay(top, path) ?? []);
  return {
    stat,
    runLater: paths.filter((path) => runsLater(path) || isWithinAny(`${top}/${path}`, obeyed))
      .sort((a, b) => a.split("/").length - b.split("/").length),
    overwritten: [...new Set(replaced)].filter((path) => !tracked.has(path)),
  };
}

/** What a new file at this path would replace: the path itself, or a file or link where it needs a folder. */
function inTheWay(top: string, path: string): string | undefined {
  let at = "";
  for (const step of path.split("/")) {
    at += at ? `/${step}` : step;
    const found = inspect(`${top}/${at}`);
    if (!found?.isDirectory) return found && at;
  }
  return path;
}
