// Turning a checked snapshot into the branch `cordon/NAME`, without losing a commit or causing a false conflict.

import { fromUtf8 } from "../../base/bytes.ts";
import { complaintIn, type Git } from "./git.ts";
import type { Snapshot } from "./snapshot.ts";
import type { Delivery, Workspace } from "./workspace.ts";

/** In the mirror. */
const DELIVERED = "refs/cordon/delivered";
/** The branches that only the user moves, as arguments of `rev-list`. */
export const USERS_BRANCHES: readonly string[] = ["--exclude=cordon/*", "--branches"];
const NO_AUTHOR = ["-c", "user.name=Cordon", "-c", "user.email=cordon@localhost"];

export interface BranchUpdate {
  /** The commit with the work. The project has it, even if the branch was not moved. */
  readonly tip: string;
  /** Why the branch was not moved. */
  readonly obstacle?: string;
  /** The commit that the branch was at, if the workspace has rewritten or dropped that. */
  readonly replaced?: string;
}

/**
 * Hold the mirror's lock. A kill at any point leaves a state from which the next call goes on. `inMirror` hears of the
 * tip before it is fetched.
 */
export async function updateBranch(
  workspace: Workspace,
  snapshot: Snapshot,
  inMirror?: (tip: string) => void,
): Promise<BranchUpdate> {
  const { checkout, branch, mirror, delivery: last } = workspace;
  const git = checkout.git.borrowingFrom(mirror);
  const current = await git.find("rev-parse", "--verify", "--quiet", `refs/heads/${branch}`);
  const ours = [last.tip, last.previous ?? []].flat();
  const hasUsersCommits = current !== undefined &&
    !await git.hasAll([current], [...ours, snapshot.head, ...USERS_BRANCHES]);

  const next = isDelivered(snapshot, last) ? last : await nextDelivery(workspace, snapshot, hasUsersCommits);
  const { tip } = next;
  inMirror?.(tip);
  // The program may have merged the user's commits, and dropped them again.
  const others = [tip, `--exclude=${branch}`, "--branches", "--tags", "--remotes"];
  const [isUsers] = await Promise.all([
    hasUsersCommits || (current !== undefined && git.hasAll(last.bases, others).then((isKept) => !isKept)),
    workspace.mirrorGit.text(["update-ref", DELIVERED, tip]),
  ]);
  workspace.delivery = { ...next, previous: isUsers ? undefined : current };
  if (current === tip) return { tip };
  await checkout.git.fetch(mirror, DELIVERED);
  if (isUsers) return await git.hasAll([tip], [current!]) ? { tip } : { tip, obstacle: "it has commits of yours" };

  // Git itself refuses if any worktree has the branch checked out, or is rebasing it.
  const { code, stderr } = await checkout.git.run(["branch", "--force", "--no-track", "--create-reflog", branch, tip]);
  if (code !== 0) {
    return { tip, obstacle: /worktree|checked out|current/.test(stderr) ? "it is checked out" : complaintIn(stderr) };
  }
  return { tip, replaced: current && !await git.hasAll([current], [tip, ...USERS_BRANCHES]) ? current : undefined };
}

/** Whether the project's refs lead to all that the snapshot holds. */
export async function projectHas(workspace: Workspace, snapshot: Snapshot): Promise<boolean> {
  const { checkout, mirror, delivery: last } = workspace;
  const git = checkout.git.borrowingFrom(mirror);
  const has = (commit: string): Promise<boolean> => git.hasAll([commit], ["--all", ...last.bases]);
  if (isDelivered(snapshot, last) && await has(last.tip)) return true;
  return snapshot.tree === await git.text(["rev-parse", `${snapshot.head}^{tree}`]) && await has(snapshot.head);
}

/** During a half-done step no files are read, so the uncommitted work that was delivered before it stays. */
function isDelivered({ head, tree, step }: Snapshot, last: Delivery): boolean {
  return head === last.head && (tree === last.tree || step !== undefined);
}

/**
 * The user may have merged commits that the workspace's HEAD lacks: the one made of its uncommitted work, or ones that
 * it has since amended. Those become further parents, so that the next merge starts from them.
 */
async function nextDelivery(workspace: Workspace, snapshot: Snapshot, isUsers: boolean): Promise<Delivery> {
  const { checkout, branch, mirror, delivery: last } = workspace;
  const { head, headName, tree } = snapshot;
  const git = checkout.git.borrowingFrom(mirror);
  const inUse = ["--ignore-missing", "MERGE_HEAD", ...isUsers ? [] : [`--exclude=refs/heads/${branch}`], "--all"];
  const [shared, merged, keepsBases, keepsHead] = await Promise.all([
    newestHeld(git, head, ["--all"]),
    newestHeld(git, last.tip, inUse),
    git.hasAll(last.bases, [head]),
    git.hasAll([last.head], [head]),
  ]);
  // A parent says that what the files lack of it was taken out on purpose. That is untrue of the work on another
  // branch, and of the project's own commits, which the next merge would then undo.
  const goesOn = keepsBases && (keepsHead || (headName !== "" && headName === last.headName));
  const parents = await independent(git, [head, ...goesOn ? merged : []]);
  // Of the commits that the project has too, those in the last delivery are the workspace's own, or bases already.
  const added = shared.filter((id) => !last.bases.includes(id));
  const [fresh, [headTree, firstTree]] = await Promise.all([
    added.length > 0 ? git.list("rev-list", ...added, "--not", last.tip, "--") : added,
    git.list("rev-parse", `${head}^{tree}`, `${parents[0]}^{tree}`),
  ]);
  const bases = await independent(
    git,
    keepsBases ? [...last.bases, ...added.filter((id) => fresh.includes(id))] : shared,
  );

  const record = { head, headName, tree, bases };
  if (parents.length === 1 && tree === firstTree) return { ...record, tip: parents[0]! };
  const subject = tree === headTree ? "Go on from what was merged of" : "Add the uncommitted work of";
  return { ...record, tip: await commit(workspace, tree, parents, `${subject} workspace ${workspace.name}`) };
}

/** The newest commits in a history that `holders` lead to as well. */
async function newestHeld(git: Git, commit: string, holders: readonly string[]): Promise<string[]> {
  const lines = await git.list("rev-list", "--boundary", commit, "--not", ...holders, "--");
  return lines.length === 0 ? [commit] : lines.filter((line) => line.startsWith("-")).map((line) => line.slice(1));
}

/** Those of the commits that no other of them leads to, in their order. */
async function independent(git: Git, commits: readonly string[]): Promise<string[]> {
  const distinct = [...new Set(commits)];
  const kept = distinct.length < 2 ? distinct : await git.list("merge-base", "--independent", ...distinct);
  return distinct.filter((commit) => kept.includes(commit));
}

/** Makes a commit in the mirror, in the user's name if the project has one. */
async function commit(workspace: Workspace, tree: string, parents: string[], message: string): Promise<string> {
  const { checkout, mirror } = workspace;
  const args = ["commit-tree", "--no-gpg-sign", "-m", message, ...parents.flatMap((id) => ["-p", id]), tree];
  const options = { env: { GIT_OBJECT_DIRECTORY: `${mirror}/objects` } };
  const { code, stdout } = await checkout.git.run(["-c", "user.useConfigOnly=true", ...args], options);
  return code === 0 ? fromUtf8(stdout).trim() : await checkout.git.text([...NO_AUTHOR, ...args], options);
}
