// Git inside must leave the right tree, or say that it has not.

import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { carried, formatConfig } from "../../lib/isolation/launch/git_config.ts";
import { eventually } from "../support/programs.ts";
import { Sandbox } from "../support/sandbox.ts";
import { openTerminal } from "../support/terminal.ts";
import { project, refused } from "./support.ts";

const USER = "[user]\nname = Ada\nemail = ada@example.com\n";

/** `main` and `theirs` differ in protected files, and `mine` forks from `main`. The config and key are untracked. */
async function branches(settings = "") {
  const rig = await project();
  rig.write(`${rig.home}/.gitconfig`, USER + settings);
  await rig.must([
    "sh",
    "-ec",
    `git init -qb main; mkdir .vscode .hooks .zed; git config core.hooksPath .hooks
    files=".vscode/settings.json .hooks/check .envrc"; echo old | tee $files .zed/gone upstream-notes; git add $files .zed; git commit -qm 1
    git checkout -qb theirs; echo new | tee $files .vscode/added; git rm -qr .zed; git add $files .vscode; git commit -qm 2
    git checkout -qb mine main; echo mine >mine; git add mine; git commit -qm 3`,
  ]);
  rig.status = () => rig.must(["git", "status", "--short", "--untracked-files=no"]);
  return rig;
}

Deno.test("checkout, merge, rebase, stash and an agent's worktree work over protected files", async () => {
  await using rig = await branches();
  await rig.ok("setup claude-code");
  await rig.ok("setup codex");
  const clean = 'test -z "$(git status --short --untracked-files=no)"';
  const { code, stdout, stderr } = await rig.isolated(`
    git checkout -q theirs; ${clean}; git checkout -q main; git merge -q --no-ff --no-edit theirs; ${clean}
    touch new .vscode/new; git stash -qu; test ! -e new; git stash pop -q >/dev/null; rm .vscode/new
    git checkout -q mine; git rebase -q theirs; ${clean}; echo more >mine; git commit -qam 4; git show --name-only --format=
    git worktree add -q .claude/worktrees/w; echo draft >.claude/worktrees/w/draft; git stash -qu`);
  equal(`${code} ${stdout}`, "0 mine\n", stderr);
  doesNotMatch(stderr, /^(?:error|fatal)|busy/m);
  equal(rig.read(".claude/worktrees/w/draft"), "draft\n");
  await rig.must(["git", "status"], { cwd: rig.path(".claude/worktrees/w") });

  // With nobody to ask, the project keeps its own, and is told so.
  deepEqual([".envrc", ".vscode/settings.json", ".hooks/check"].map((name) => rig.read(name)), [
    "new\n",
    "old\n",
    "old\n",
  ]);
  match(
    stderr,
    /not applied.*differs from HEAD.*\n.*\.zed\/gone\n.*\.hooks\/check\n.*\.vscode\/added\n.*\.vscode\/settings.json\n/,
  );

  // The next run goes on from them, so `commit -a` reverts nothing, and on a terminal it asks.
  const terminal = await openTerminal(rig, [...rig.command, "run", "--isolate", "sh", "-ec", clean]);
  await terminal.see(/^-old\n\+new$/m);
  await terminal.answer("Apply", "yes");
  await terminal.see(/\[exit 0\]/);
  equal(await rig.status(), "");
  equal((await rig.isolated("true")).stderr, "");
});

Deno.test("a copy's changes outlast a kill, never overwrite the user's, and can be refused", async () => {
  await using rig = await branches();
  const script = "echo theirs | tee .vscode/settings.json .hooks/check >.zed/gone; echo ready; sleep 600";
  const run = rig.spawn(["run", "--isolate", "sh", "-c", script]);
  await eventually(() => /ready/.test(run.output), () => run.output);
  run.kill("SIGKILL");
  await run.exited;
  equal(await rig.status(), "");

  const ask = async (answer) => {
    const terminal = await openTerminal(rig, [
      ...rig.command,
      "run",
      "--isolate",
      "sh",
      "-c",
      "echo again >>.hooks/check",
    ]);
    await terminal.see(/Apply/);
    rig.write(".hooks/check", "the user's\n");
    await terminal.answer("Apply", answer);
    return await terminal.see(/\[exit 0\]/);
  };
  match(await ask("yes"), /were not applied.*\n.*\.hooks\/check/);
  deepEqual([rig.read(".zed/gone"), rig.read(".hooks/check")], ["theirs\n", "the user's\n"]);
  const dropped = await ask("no");
  match(dropped, /an earlier run[^]*were dropped/);
  equal(rig.read(".hooks/check"), "the user's\n");
});

Deno.test("a checkout outside reaches the copies, so that a commit inside does not undo it", async () => {
  await using rig = await branches();
  rig.write(".zed/stays", "");
  const script = `echo draft >.hooks/check; echo ready
    until [ -e .vscode/added ] && grep -qs new .vscode/settings.json && [ ! -e .zed/gone ]; do sleep 0.05; done
    git status --short --untracked-files=no; cat .hooks/check; test ! -e .vscode/untracked; echo own >.vscode/added`;
  const run = rig.spawn(["run", "--isolate", "sh", "-ec", script]);
  await eventually(() => /ready/.test(run.output), () => run.output);
  rig.write(".vscode/untracked", "decoy");
  await rig.must(["git", "checkout", "-q", "theirs"]);
  equal(await run.exited, 0, run.output);
  match(run.output, /ready\n M .hooks\/check\ndraft\n/);
  doesNotMatch(run.output, /could not change/);
  match(run.output, /not applied.*\n.*\.hooks\/check\n.*\.vscode\/added\n$/);
});

Deno.test("a tracked file that must stay read-only is named if git passed over a change to it", async () => {
  await using rig = await branches();
  await rig.must([
    "sh",
    "-ec",
    `git add upstream-ca.pem; git commit -qm roots; git checkout -qb roots
    echo >>upstream-ca.pem; git commit -qam more; git checkout -q mine`,
  ]);
  match(
    (await rig.isolated("git checkout -q roots || true; git commit -qam reverts")).stderr,
    /could not change.*\n.*upstream-ca.pem/,
  );

  // Also when HEAD has come back, and when the run is killed. The reflog's times are whole seconds.
  await rig.must(["sh", "-ec", "git reset -q --hard HEAD~; git checkout -q mine"]);
  const script = `export GIT_COMMITTER_DATE="$(($(date +%s) + 5)) +0000"
    git checkout -q roots; git commit -qam reverts; git checkout -q mine; echo ready; sleep 600`;
  const run = rig.spawn(["run", "--isolate", "sh", "-c", script]);
  await eventually(() => /ready/.test(run.output), () => run.output);
  run.kill("SIGKILL");
  await run.exited;
  match((await rig.isolated("true")).stderr, /could not change.*\n.*upstream-ca.pem/);
});

Deno.test("a commit from a copy that another run's checkout has outdated is named, even once the copy catches up", async () => {
  await using rig = await branches();
  const script = `echo ready; until [ -e go ]; do sleep 0.05; done; git commit -qam reverts; echo committed
    until grep -qs new .vscode/settings.json; do sleep 0.05; done`;
  const run = rig.spawn(["run", "--isolate", "sh", "-ec", script]);
  await eventually(() => /ready/.test(run.output), () => run.output);
  const other = await openTerminal(rig, [...rig.command, "run", "--isolate", "git", "checkout", "-q", "theirs"]);
  await other.see(/Apply/);
  rig.write("go", "");
  await eventually(() => /committed/.test(run.output), () => run.output);
  await other.answer("Apply", "yes");
  equal(await run.exited, 0, run.output);
  match(run.output, /could not change[^]*\.vscode\/settings.json/);
});

Deno.test("LFS, aliases and a bare push work, ssh remotes become HTTPS, and a refused config write says why", async () => {
  await using rig = await branches(
    `[alias]\nlast = log -1 --format=%s\n[pull]\nrebase = true\n[push]\nautoSetupRemote = true
[filter "lfs"]\nclean = git-lfs clean -- %f\nsmudge = git-lfs smudge -- %f\nprocess = git-lfs filter-process\nrequired = true
[filter "crypt"]\nclean = sed s/decoy/x/\n`,
  );
  rig.write(".gitattributes", "*.bin filter=lfs\n*.enc filter=crypt\n");
  await rig.must([
    "sh",
    "-ec",
    `git init -q --bare remote.git; git remote add origin "file://$PWD/remote.git"; git push -q origin theirs; git branch -qD theirs
    git config --unset core.hooksPath; git config lfs.repositoryformatversion 0; rm -f .hooks/p*`,
  ]);
  const { code, stdout, stderr } = await rig.isolated(
    `echo data | tee a.bin >a.enc; git add a.bin; git commit -qm lfs; git last
    git config pull.rebase; git ls-remote --get-url git@localhost:a/b.git; git ls-remote --get-url git@elsewhere.test:a/b.git
    git push -q >&2; git switch -q theirs; ! grep -q decoy ~/.gitconfig`,
  );
  equal(
    `${code} ${stdout}`,
    `0 lfs\ntrue\nhttps://localhost:${rig.api.port}/a/b.git\ngit@elsewhere.test:a/b.git\n`,
    stderr,
  );
  doesNotMatch(stderr, /^error/m);
  match(await rig.must(["git", "-C", "remote.git", "show", "mine:a.bin"]), /^version https:\/\/git-lfs/);
  deepEqual(Object.values(rig.files(rig.path("remote.git/lfs/objects"))), ["data\n"]);

  const failed = await rig.isolated(`git add a.enc || echo $?; git remote add other x || echo $?
    git push -qu origin theirs >&2; git -C . config a.b c || echo $?; echo in | git config --file - --list || echo $?`);
  equal(failed.stdout, "128\n128\n4\nin\n");
  match(failed.stderr, /filter crypt is not in the sandbox/);
  equal(failed.stderr.match(/config is read-only in the sandbox/g).length, 3);
});

Deno.test("no setting that names a program, a server or a key is carried, and git reads back what is", async () => {
  const harmless = [
    ...[["user.name", 'A "B" \\ \n# C'], ["alias.co", "checkout"], ["push.followtags", "true"], [
      "color.diff.old",
      "red",
    ]],
    ...[["core.autocrlf", "input"], ["merge.conflictstyle", "zdiff3"], ['url.https://a.test/"x.insteadof', "a:"]],
  ];
  const others = [
    ...["credential.helper", "http.extraheader", "core.sshcommand", "core.hookspath", "core.pager", "core.fsmonitor"],
    ...["diff.external", "diff.x.textconv", "merge.x.driver", "commit.gpgsign", "user.signingkey", "push.pushoption"],
    ...["lfs.url", "github.token", "sendemail.smtppass", "include.path", "remote.origin.url", "init.templatedir"],
    ...[
      "url.https://me:decoy@a.test/.insteadof",
      "url.git@a.test:.pushinsteadof",
      "filter.x.smudge",
      "filter.lfs.smudge",
    ],
  ].map((key) => [key, "decoy"]);
  const aliases = [" !echo decoy", "-c http.extraHeader=decoy push", "push https://decoy@a.test/"];
  const settings = [...harmless, ...others, ...aliases.map((value) => ["alias.x", value])];
  await using box = new Sandbox();
  box.write("config", formatConfig(settings.flatMap(([key, value]) => carried({ key, value }))));
  equal(
    await box.must(["git", "config", "--file", "config", "--list", "-z"]),
    harmless.map((pair) => `${pair.join("\n")}\0`).join(""),
  );
});

Deno.test("a worktree beside the project is refused, and work in the home folder or /tmp is kept and named", async () => {
  await using rig = await branches();
  const beside = await rig.isolated("git worktree add -q ../beside");
  match(`${beside.code} ${beside.stderr}`, /^128 [^]*Read-only file system/);

  const { stderr } = await rig.isolated(`git worktree add -q ~/.trees/w; echo a >~/.trees/w/draft; echo b >~/notes
    git worktree add -q /tmp/w2; echo c >/tmp/w2/draft; echo >/tmp/litter
    mkdir ~/.tool; touch ~/.tool/state; chmod 500 ~/.tool`);
  const [inTmp, trees, notes, ...others] = stderr.match(/(?<=^ {2}).*\/left\/.*/gm).sort();
  deepEqual([rig.read(`${trees}/w/draft`), rig.read(notes), others], ["a\n", "b\n", []]);
  equal(rig.read(`${inTmp}/draft`), "c\n");
  deepEqual([...Deno.readDirSync(`${rig.state}/isolate/sandboxes`)], []);
});

Deno.test("a link for .git or .envrc, and a config below the top of the checkout, each work or say why not", async () => {
  await using rig = await branches();
  const dotGit = rig.path(".git");
  Deno.renameSync(dotGit, rig.path("store"));
  Deno.symlinkSync("store", dotGit);
  await rig.inside(`git commit -qm linked --allow-empty; ${refused("git config a.b c || touch store/hooks/x")}`);

  Deno.renameSync(rig.path("store"), `${rig.root}/store`);
  for (const name of [".git", ".envrc"]) Deno.removeSync(rig.path(name));
  Deno.symlinkSync(`${rig.root}/store`, dotGit);
  Deno.symlinkSync(rig.write(`${rig.root}/envrc`, ""), rig.path(".envrc"));
  const { stderr } = await rig.isolated("true");
  match(stderr, /\.envrc is a link to .*envrc, which is not in view.*`read`/);
  match(stderr, /\.git is a link to .*store, which is not in view.*`write`/);

  await rig.must(["git", "init", "-q", `${rig.root}/mono`]);
  const options = {
    cwd: rig.write(`${rig.root}/mono/app/cordon.toml`, `listen = ${rig.port}\n`).replace(/\/[^/]+$/, ""),
  };
  match((await rig.isolated("true", options)).stderr, /git will not work inside.*mono.*`write`/);
  rig.write(`${options.cwd}/cordon.toml`, `listen = ${rig.port}\n[isolate]\nwrite = ["..", "/dev/full"]\n`);
  await rig.ok("approve --yes", options);
  const inside = await rig.isolated(
    "touch a; git add a; git commit -qm a; git stash -qu; head -c1 /dev/full >/dev/null",
    options,
  );
  equal(`${inside.code}${inside.stderr}`, "0");
  ok(rig.exists(`${options.cwd}/cordon.toml`));
});
