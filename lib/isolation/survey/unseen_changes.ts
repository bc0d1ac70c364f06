// The changes of a run that `git status` and `git diff` will not show.

import { fromUtf8 } from "../../base/bytes.ts";
import { ignore } from "../../base/errors.ts";
import { inspect, isWithin, isWithinAny } from "../../base/links.ts";
import { dirname } from "../../base/paths.ts";
import { run } from "../../base/subprocess.ts";
import { repositoryRoot } from "../../project/git_ignore.ts";
import type { Plan } from "../plan/plan.ts";
import { askGit } from "./git_queries.ts";
import { trustedPath } from "./hazards.ts";
import type { Places } from "./places.ts";

/** More than these, as with every `__pycache__` of a package, are given as a count. */
const MAX_IN_FOLDER = 5;

/**
 * What changed after the `marker` file was made, and is ignored, marked as unchanged in the index, or in no checkout.
 * An ignored folder stands for all that is in it, and ends in a slash. It goes by the inodes' change times, which a
 * program cannot set back.
 */
export async function unseenChanges(marker: string, { places, rules }: Plan): Promise<string[]> {
  const roots = places.writable.filter((folder) => folder !== places.repository?.common);
  // Given no folder, as in a workspace, find would search the current one.
  if (roots.length === 0) return [];
  const argv = ["find", ...roots, "-name", ".git", "-prune", "-o", "-cnewer", marker, "-print0"];
  const output = await run(argv, { env: { PATH: trustedPath(places) }, timeoutMs: 60_000, maxOutput: 1 << 28 })
    .catch(ignore);
  // Better to name too much than to let a program silence the report.
  if (!output) return roots.map((folder) => `${folder}/`);

  // The program could not write these, and Cordon itself writes some, such as the audit file.
  const closed = rules.filter(({ access, kind }) => access !== "write" && kind !== "absent").map(({ path }) => path)
    .filter((path) => isWithinAny(path, roots));
  const changed = fromUtf8(output.stdout).split("\0").slice(0, -1)
    .filter((path) => !roots.includes(path) && !isWithinAny(path, closed));
  const checkouts = new Map<string, string | undefined>();
  const checkoutAt = (folder: string): string | undefined =>
    checkouts.has(folder) ? checkouts.get(folder) : checkouts.set(folder, repositoryRoot(folder)).get(folder);

  const unseen = new Set<string>();
  for (const [checkout, paths] of Map.groupBy(changed, (path) => checkoutAt(dirname(path)))) {
    const skipped = checkout === undefined ? undefined : await skippedByGit(checkout, places);
    for (const path of paths) {
      const root = checkout ?? roots.find((root) => isWithin(path, root))!;
      const steps = [...`${path}/`.matchAll(/\//g)].filter(({ index }) => index > root.length)
        .map(({ index }) => path.slice(0, index));
      const outermost = skipped ? steps.find((step) => skipped.has(step)) : steps[0];
      if (outermost) unseen.add(outermost);
    }
  }
  const names = [...unseen].map((path) => inspect(path)?.isDirectory ? `${path}/` : path)
    // With no checkout at all the user expects no help from git, so folders are enough.
    .filter((path) =>
      path.endsWith("/") || checkoutAt(dirname(path)) !== undefined || dirname(path) !== places.project
    );
  return [...Map.groupBy(names.sort(), (path) => topFolderOf(path, roots))]
    .flatMap(([folder, paths]) => paths.length > MAX_IN_FOLDER ? `${folder} (${paths.length} paths in it)` : paths);
}

/** The folder just below a root that holds a path, or the path itself if it lies there. */
function topFolderOf(path: string, roots: readonly string[]): string {
  const root = roots.find((root) => isWithin(path, root));
  return root ? path.slice(0, path.indexOf("/", root.length + 1) + 1 || undefined) : path;
}

/** The paths that git does not compare. Undefined if it cannot say, as when the index is damaged. */
async function skippedByGit(checkout: string, places: Places): Promise<Set<string> | undefined> {
  const [ignored, tracked] = await Promise.all([
    askGit(checkout, ["ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--directory"], places),
    askGit(checkout, ["ls-files", "-z", "-v"], places),
  ]);
  if (ignored === undefined || tracked === undefined) return undefined;
  // A lower-case tag is for --assume-unchanged, and S for --skip-worktree.
  const marked = tracked.split("\0").filter((entry) => /^[a-zS] /.test(entry)).map((entry) => entry.slice(2));
  return new Set([...ignored.split("\0"), ...marked].map((name) => `${checkout}/${name}`.replace(/\/$/, "")));
}
