// What merging a workspace's commit would do to the project.

import { utf8 } from "../../base/bytes.ts";
import { inspect, isWithinAny } from "../paths.ts";
import { runsLater } from "../survey/project_files.ts";
import type { Checkout } from "./checkout.ts";

/** No driver of the user's reads the files, and a large one counts as binary. */
const DIFF = ["-c", "core.bigFileThreshold=8m", "diff-tree", "-r", "--no-ext-diff", "--no-textconv", "--no-renames"];

/** Paths are from the checkout's top. */
export interface Changes {
  /** Git's diffstat, which is empty if no file differs. */
  readonly stat: string;
  readonly runLater: readonly string[];
  /** Files of the user's that git ignores, and so would overwrite without a word. */
  readonly overwritten: readonly string[];
}

/** `obeyed` are more paths that run later, such as the folder of the project's hooks. Undefined if it is merged. */
export async function changesIn(
  checkout: Checkout,
  tip: string,
  obeyed: readonly string[],
): Promise<Changes | undefined> {
  const { git, path: top } = checkout;
  const base = await git.find("merge-base", "HEAD", tip) ?? await git.text(["hash-object", "-t", "tree", "/dev/null"]);
  if (base === tip) return undefined;
  const [stat, paths] = await Promise.all([
    git.text([...DIFF, "--stat=80", "--stat-count=20", base, tip], { timeoutMs: 30_000 })
      .catch(() => " too large a change to count"),
    git.list(...DIFF, "-z", "--name-only", base, tip),
  ]);
  const present = new Set(paths.flatMap((path) => inTheWay(top, path) ?? []));
  const input = utf8([...present].map((path) => `./${path}\0`).join(""));
  const ignored = await git.text(["check-ignore", "-z", "--stdin"], { input }).catch(() => "");
  return {
    stat,
    runLater: paths.filter((path) => runsLater(path) || isWithinAny(`${top}/${path}`, obeyed)),
    overwritten: ignored.split("\0").filter(Boolean).map((path) => path.slice(2)),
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
