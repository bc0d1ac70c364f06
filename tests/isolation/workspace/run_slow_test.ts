// Kills, full disks, unusual repositories and refusals, each of which takes many runs.

import { doesNotMatch, equal, match, notEqual, ok } from "node:assert/strict";
import { shellWord } from "../../../lib/base/shell.ts";
import { eventually, freePort } from "../../support/programs.ts";
import { connectTcp, PYTHON } from "../support.ts";
import { repository } from "./support.ts";

Deno.test("a running workspace publishes and reaches ports, can be fetched, and keeps its work through a kill", async () => {
  await using rig = await repository();
  const port = freePort();
  const script = `${connectTcp(rig.api.port)} && echo first >b; exec ${PYTHON} -um http.server -b 127.0.0.1 ${port}`;
  const run = rig.spawn([
    "run",
    "--workspace",
    "w",
    `--publish=${port}`,
    `--connect=${rig.api.port}`,
    "--",
    "sh",
    "-c",
    script,
  ]);
  await eventually(() => /Serving/.test(run.output), () => run.output);
  equal(await rig.sh(`curl -s http://127.0.0.1:${port}/b`), "first");
  match((await rig.tryIn("w", "true")).stderr, /workspace w is already running/);
  match((await rig.cordon("workspace remove w --force")).stderr, /is running/);
  await rig.ok("workspace fetch w");
  equal(await rig.sh("git show cordon/w:b"), "first");
  const [{ running, path }] = await rig.json("workspace list");
  ok(running);

  // As a git that was killed leaves it.
  for (const name of ["b", ".git/index.lock"]) rig.write(`${path}/${name}`, "second");
  run.kill("SIGKILL");
  await run.exited;
  match(await rig.ok("workspace list"), /w +cordon\/w +stopped, not fetched +1/);
  match((await rig.cordon("workspace remove w")).stderr, /project lacks: commits or changes[^]*workspace fetch w/);
  await rig.ok("workspace fetch w");
  equal(await rig.sh("git show cordon/w:b"), "second");
  await rig.ok("workspace remove w");
});

Deno.test("what a branch cannot carry is named, and keeps the workspace from being removed", async () => {
  await using rig = await repository();
  await rig.runIn("w", "echo two >a; git commit -qam second; echo b >b; git add b; git commit -qm third");
  const delivered = await rig.sh("git rev-parse cordon/w; echo mine >a; git commit -qam mine");
  const { code, stderr } = await rig.tryIn(
    "w",
    `git switch -qc side; git commit -q --allow-empty -m side; git switch -q -; echo stashed >a; git stash -q
    echo notes >~/notes; git worktree add -q --detach node_modules/tree; touch node_modules/tree/new
    git init -q nested; git -C nested commit -q --allow-empty -m nested; git add nested 2>&1; git commit -qm nested
    git rebase project/main >/dev/null 2>&1 || echo stopped`,
  );
  equal(code, 0, stderr);
  const left = /a stash, commits on side, changes in the worktree .*tree, work in the nested repository nested/;
  match(stderr, /a rebase is half done/);
  match(
    stderr,
    /a stash, commits on side, changes in the worktree/,
  );
  equal(await rig.sh("git rev-parse cordon/w^"), delivered);
  equal(await rig.sh("git show cordon/w:a"), "two");
  match(
    (await rig.cordon("workspace remove w")).stderr,
    /project lacks: a rebase that is half done, a stash.*the files in .*left/,
  );
  match((await rig.tryIn("w", "git rebase --abort")).stderr, left);
  await rig.ok("workspace remove w --force");
  match((await rig.tryIn("w", "true")).stderr, /the branch cordon\/w is there already/);
});

Deno.test("changes that git passes over, and a worktree in /tmp, are named and kept", async () => {
  await using rig = await repository();
  await rig.sh("touch 'b c' same sparse; git add .; git commit -qm more");
  const { stderr } = await rig.tryIn(
    "w",
    `git update-index --assume-unchanged a same; git update-index --skip-worktree 'b c' sparse; rm sparse
    echo two | tee a >'b c'; git worktree add -q --detach /tmp/tree; echo work >/tmp/tree/new; touch /tmp/other`,
  );
  match(stderr, /not on the branch: changes to a, which [^,]*, changes to b c, which [^,]*\.\n/);
  const cwd = `${rig.state}/isolate/workspaces/w/state/left`;
  equal(await rig.sh("cd *-temp; ls; cat tree/new", { cwd }), "tree\nwork");
  match((await rig.cordon("workspace remove w")).stderr, /project lacks: changes to a, .*the files in .*left/);
});

Deno.test("a repository with SHA-256 ids works", async () => {
  await using rig = await repository();
  await rig.sh("rm -rf .git; git init -q --object-format=sha256; git add -A; git commit -qm first");
  await rig.runIn("w", "echo two >a");
  equal(await rig.sh("git merge -q cordon/w; cat a"), "two");
});

Deno.test("a branch that git cannot read does not hide the work on the others", async () => {
  await using rig = await repository();
  await rig.runIn(
    "w",
    `git branch side $(git commit-tree -m side -p HEAD HEAD:); echo ${"1".repeat(40)} >.git/refs/heads/broken`,
  );
  match((await rig.cordon("workspace remove w")).stderr, /project lacks: branches that git cannot read/);
});

Deno.test("a shallow clone, a linked worktree, a submodule and a config in a subfolder work at once", async () => {
  await using rig = await repository();
  const tree = `${rig.root}/linked: tree`;
  await rig.sh(`git init -q ../lib; echo library >../lib/l; git -C ../lib add l; git -C ../lib commit -qm lib
    git -c protocol.file.allow=always submodule -q add ../lib lib; mkdir app; touch app/f; git add app; git commit -qm more
    git clone -q --depth 1 --no-local . ../shallow; git -C ../shallow worktree add -q --detach ${shellWord(tree)}
    cd ${shellWord(tree)}; git -c protocol.file.allow=always submodule -q update --init`);
  rig.write(`${tree}/app/cordon.toml`, `listen = ${freePort()}\n`);
  const options = { cwd: `${tree}/app` };
  const { stdout, stderr } = await rig.tryIn("w", "pwd; cat ../lib/l; git status --porcelain; echo two >../a", options);
  equal(stdout, `${tree}/app\nlibrary\n`, stderr);
  doesNotMatch(stderr, /uncommitted|stay in the workspace/);
  equal(await rig.sh("git merge -q cordon/w; cat ../a", options), "two");
  match(await rig.ok("workspace list", { cwd: `${rig.root}/shallow` }), /cordon\/w/);
});

Deno.test("what cannot work is refused with the reason, and a dry run makes nothing", async () => {
  await using rig = await repository();
  const refusal = async (name = "w") => {
    const { code, stdout, stderr } = await rig.tryIn(name, "echo ran");
    notEqual(code, 0);
    equal(stdout, "");
    return stderr;
  };
  match(await rig.ok("run --workspace w --dry-run true"), /Writable\n[^]*project.* +workspace w, a clone/);
  match(await refusal("../w"), /cannot be a workspace's name/);
  match((await rig.cordon("workspace fetch w")).stderr, /there is no workspace w/);
  rig.reconfigure({ isolate: { copy: ["a"] } });
  match(await refusal(), /git does not ignore .*\/a,/);
  rig.reconfigure();
  await rig.sh("git branch cordon");
  match(await refusal(), /the branch cordon keeps git from making cordon\/w/);
  rig.write(".gitattributes", "a filter=lfs\n");
  match(await refusal(), /uses Git LFS/);
  await rig.sh("git config remote.origin.promisor true");
  match(await refusal(), /is a partial clone/);
  await rig.sh("git checkout -q --orphan empty");
  match(await refusal(), /has no commit/);
  await rig.sh("rm -rf .git");
  match(await refusal(), /is not in a git repository/);
  ok(!rig.exists(`${rig.state}/isolate/workspaces`));
});

Deno.test("a full disk leaves no half-made workspace, and loses no work", async () => {
  await using rig = await repository();
  const onFullDisk = (folder, script) => {
    Deno.mkdirSync(folder, { recursive: true });
    const line =
      'mount -t tmpfs -o size=16k none "$0" && { "$@"; echo $?; find "$0" -mindepth 1 ! -name "tmp_*" ! -name .drafts; }';
    return rig.exec([
      "unshare",
      "-rm",
      "sh",
      "-c",
      line,
      folder,
      ...rig.command,
      "run",
      "--workspace",
      "w",
      "sh",
      "-c",
      script,
    ]);
  };
  const making = await onFullDisk(`${rig.state}/isolate/workspaces`, "true");
  match(making.stderr, /No space left/);
  equal(making.stdout, "1\n");
  const fetching = await onFullDisk(rig.path(".git/objects/pack"), "head -c 99999 /dev/urandom >big");
  match(fetching.stderr, /was not fetched: .*No space left[^]*It is still there/);
  equal(fetching.stdout, "1\n");
  match((await rig.cordon("workspace remove w")).stderr, /project lacks/);
  await rig.ok("workspace fetch w");
  equal(await rig.sh("git cat-file -s cordon/w:big"), "99999");
});
