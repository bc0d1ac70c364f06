// How a snapshot becomes a branch. The test plays the program, so it may run git in the clone, and needs no sandbox.

import { deepEqual, equal, match, ok, throws } from "node:assert/strict";
import { shellWord } from "../../../lib/base/shell.ts";
import { findProgram } from "../../../lib/base/subprocess.ts";
import { projectHas, updateBranch } from "../../../lib/isolation/workspace/branch.ts";
import { createWorkspace } from "../../../lib/isolation/workspace/create.ts";
import { Git } from "../../../lib/isolation/workspace/git.ts";
import { Workspace } from "../../../lib/isolation/workspace/workspace.ts";
import { Sandbox } from "../../support/sandbox.ts";
import { AUTHOR } from "./support.ts";

async function pair() {
  const box = new Sandbox();
  box.write(`${box.home}/.gitconfig`, AUTHOR);
  box.user = async (script, cwd = box.dir) => (await box.must(["sh", "-ec", script], { cwd })).trim();
  const first = await box.user("git init -q; echo one >a; git add a; git commit -qm first; git rev-parse HEAD");
  const plainGit = new Git(findProgram("git"), { HOME: box.home, PATH: box.env.PATH });
  const [path, repository, store] = [box.dir, `${box.dir}/.git`, `${box.root}/store`];
  const checkout = { path, repository, store, searchPath: box.env.PATH, plainGit, git: plainGit.at(repository, path) };
  const workspace = box.workspace = new Workspace(checkout, "w");
  box.cleanup.use(await createWorkspace(workspace, first, { progress: (_, work) => work, furnish: async () => {} }));

  /** Runs a script in the clone, and delivers what it leaves. */
  box.program = async (script) => {
    await workspace.refreshMirror();
    const said = await box.user(
      `git fetch -q ${shellWord(workspace.mirror)} '+refs/heads/*:refs/remotes/project/*'
      { ${script}; } >&2; git add -A; tree=$(git write-tree); git reset -q
      git push -qf ${shellWord(workspace.mirror)} $(git commit-tree -m x -p HEAD $tree):refs/test/sent
      echo $tree; git rev-parse HEAD; git symbolic-ref HEAD`,
      workspace.clone,
    );
    const [tree, head, headName] = said.split("\n");
    box.snapshot = { tree, head, headName };
    return await updateBranch(workspace, box.snapshot);
  };
  box.merge = () => box.user("git merge -q --no-edit cordon/w >&2; grep -r . * | xargs");
  return box;
}

const MINE = "echo mine >mine; git add mine; git commit -qm mine";

Deno.test("merged work gives no false conflict, whether it is then changed, committed or amended", async () => {
  await using box = await pair();
  await box.program("echo two >a");
  await box.user(MINE);
  equal(await box.merge(), "a:two mine:mine");
  await box.program("echo unmerged >a");
  await box.program("echo three >a; git commit -qam third");
  equal(await box.merge(), "a:three mine:mine");
  const { tip } = await box.program("echo four >a; git commit -qa --amend -m fourth");
  equal(await box.merge(), "a:four mine:mine");
  deepEqual(await box.program(":"), { tip });
});

Deno.test("what was never merged is replaced, so the branch is the workspace's own history", async () => {
  await using box = await pair();
  const { tip } = await box.program("echo two >a");
  const next = await box.program("echo three >a; git commit -qam second");
  deepEqual(next, { tip: box.snapshot.head, replaced: tip });
  equal(await box.user("git rev-parse cordon/w@{1}"), tip);
  ok(await projectHas(box.workspace, box.snapshot));
  await box.user("git branch -qD cordon/w");
  ok(!await projectHas(box.workspace, box.snapshot));
});

Deno.test("a merge never undoes the user's commits, nor the work of another branch of the workspace", async () => {
  await using box = await pair();
  await box.user(MINE);
  await box.program("git merge -q project/main; echo b >b; git add b; git commit -qm b");
  await box.program("git reset -q --hard HEAD~2; echo c >c; git add c; git commit -qm c");
  equal(await box.merge(), "a:one c:c mine:mine");
  await box.program("git switch -qc other HEAD^; echo d >d");
  equal(await box.merge(), "a:one c:c d:d mine:mine");
});

Deno.test("a branch that is checked out, or has the user's commits, stays where it is", async () => {
  await using box = await pair();
  const first = await box.program("echo two >a");
  await box.user("git worktree add -q ../review cordon/w");
  equal((await box.program("echo three >a")).obstacle, "it is checked out");
  equal(await box.user("git rev-parse cordon/w; git status --porcelain", `${box.root}/review`), first.tip);

  const mine = await box.user(`${MINE}; git switch -q --detach; git rev-parse HEAD`, `${box.root}/review`);
  await box.user("git worktree remove ../review");
  const { obstacle, tip } = await box.program("echo four >a; git commit -qam four");
  match(obstacle, /commits of yours/);
  equal(await box.user("git rev-parse cordon/w"), mine);
  equal(
    await box.user(`git switch -q --detach cordon/w; git merge -q --no-edit ${tip} >&2; cat a; git switch -q main`),
    "four",
  );

  equal((await box.program("git merge -q --no-edit -X ours project/cordon/w")).obstacle, undefined);
  for (const script of ["git reset -q --hard HEAD^; echo five >a", "echo six >a"]) {
    match((await box.program(script)).obstacle, /yours/);
  }
  equal(await box.user("git show cordon/w:mine"), "mine");
  await box.user("git branch -m cordon/w mine");
  equal((await box.program(":")).obstacle, undefined);
});

Deno.test("a delivery that was cut short before the branch moved is finished by the next", async () => {
  await using box = await pair();
  await box.program("echo two >a; git commit -qam second");
  const lock = box.write(".git/refs/heads/cordon/w.lock", "");
  match((await box.program("git commit -q --amend -m better")).obstacle, /lock/);
  Deno.removeSync(lock);
  await box.program(":");
  equal(await box.user("git log -1 --format=%s cordon/w"), "better");
});

Deno.test("only a name that is safe in a path, a branch and a shell line is taken", () => {
  const checkout = { store: "/store", plainGit: new Git("git", {}) };
  for (const name of ["fix-login", "v1.2_B"]) equal(new Workspace(checkout, name).branch, `cordon/${name}`);
  for (const name of ["", ".", "..", "a/b", "-f", "a b", "a..b", "a.", "a.lock", "a\n", "@", "é", "a".repeat(65)]) {
    throws(() => new Workspace(checkout, name), /cannot be a workspace's name/, name);
  }
});
