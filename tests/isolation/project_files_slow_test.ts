import { deepEqual, equal, match, ok } from "node:assert/strict";
import { listFolder } from "../../lib/base/files.ts";
import { assertOnlyOutside, project, refused } from "./support.ts";

async function repository() {
  const rig = await project();
  rig.write(`${rig.home}/.gitconfig`, '[user]\nname = "Ada \\"A\\" L"\nemail = ada@example.com\n');
  rig.write(`${rig.home}/.config/git/ignore`, "key\n*.pem\n");
  await rig.must(["sh", "-ec", "git init -q; git add -A; git commit -qm first"]);
  return rig;
}

const reported = ({ stderr }, rig) => stderr.match(/(?<=^ {2})\/.*/gm)?.map((path) => path.slice(rig.dir.length + 1));

Deno.test("files that run later outside cannot be changed, replaced or moved aside", async () => {
  await using rig = await repository();
  for (const name of [".envrc", ".vscode/tasks.json", ".mcp.json", "tools/hooks/pre-push", "real-zed/tasks.json"]) {
    rig.write(name, "");
  }
  Deno.symlinkSync("real-zed", rig.path(".zed"));
  await rig.must(["git", "config", "core.hooksPath", "tools/hooks"]);
  await rig.must(["git", "config", "include.path", "../shared.gitconfig"]);
  rig.write("shared.gitconfig", "");
  Deno.symlinkSync(rig.write("scripts/check", ""), rig.path(".git/hooks/pre-push"));
  // Git has to be able to change a tracked config, which approval then guards.
  await rig.must(["git", "rm", "-q", "--cached", "cordon.toml"]);
  const planted = ["tools/hooks/pre-commit", ".vscode/new", "real-zed/new"];
  await rig.inside(`touch ${planted.join(" ")}; ${refused("mv .vscode x || mv real-zed x")}`);
  deepEqual(planted.filter((name) => rig.exists(name)), []);
  await assertOnlyOutside(rig, {
    config: "echo >>cordon.toml",
    "config, by rename": "cp cordon.toml copy && mv copy cordon.toml",
    "config, by a hard link": "ln cordon.toml alias",
    "git's config": "git config core.pager cat",
    hook: "touch .git/hooks/pre-commit",
    "a file that git's config includes": "echo >>shared.gitconfig",
    "a script that a hook links to": "echo >>scripts/check",
    "the folder above it": "mv tools x && mv x tools",
    ".git": "mv .git x && mv x .git",
    ".envrc": "echo >>.envrc",
    mcp: "rm .mcp.json",
    roots: "echo >>upstream-ca.pem",
    "the CA's folder": "mv certs x && mv x certs",
  });
});

Deno.test("git works inside, nothing is left behind, and what could not be blocked is named at exit", async () => {
  await using rig = await repository();
  const before = listFolder(rig.dir);
  const work = await rig.isolated(
    "git status --short; echo a >a; git add -A; git commit -qm second; git worktree add -q /tmp/w; git worktree remove /tmp/w",
  );
  equal(work.stdout + work.stderr.replace(/Approved.*\n/, "").replace(/.*\/key .* if you replace it.*\n/, ""), "");
  equal(await rig.must(["git", "log", "-1", "--format=%an %ae", "--name-only"]), 'Ada "A" L ada@example.com\n\na\n');
  deepEqual(listFolder(rig.dir), [...before, "a"].sort());

  const planted = await rig.isolated(
    `mkdir -p sub/deep .idea; touch -d 2001-01-01 sub/deep/.envrc; touch sub/cordon.toml
    mkdir sub/objects sub/refs sub/deep/.git; touch sub/HEAD sub/deep/.git/commondir
    git init -q --bare sub/bare; touch sub/bare/hooks/update; echo . >.git/commondir; touch cordon.yaml`,
  );
  deepEqual(reported(planted, rig), [
    ...[".git/commondir", ".idea", "cordon.yaml", "sub/bare/config", "sub/bare/hooks", "sub/cordon.toml"],
    ...["sub/deep/.envrc", "sub/deep/.git/commondir"],
  ]);
});

Deno.test("a linked worktree works, but a .git file cannot ask for another repository", async () => {
  await using rig = await repository();
  const [linked, unseen, victim] = ["linked", "unseen", "victim"].map((name) => `${rig.root}/${name}`);
  for (const path of [linked, unseen]) await rig.must(["git", "worktree", "add", "-q", path]);
  const options = { cwd: linked };
  const inWorktree = (script) =>
    rig.cordon(["run", "--isolate", "-c", rig.path("cordon.toml"), "--", "sh", "-ec", script], options);
  const { code, stderr } = await inWorktree(`echo b >b; git add b; git commit -qm linked; git worktree prune || true
    common=$(git rev-parse --git-common-dir)
    for file in .git "$common/config" "$common/hooks/x" "$(git rev-parse --git-dir)/commondir"; do
      if touch "$file"; then exit 1; fi
    done
    test ! -e "$common/../cordon.toml"`);
  equal(code, 0, stderr);
  equal(await rig.must(["git", "log", "-1", "--format=%s", "linked"]), "linked\n");
  await rig.must(["git", "status"], { cwd: unseen });

  await rig.must(["git", "init", "-q", victim]);
  for (const target of [`${victim}/.git`, rig.path(".git/worktrees/unseen")]) {
    rig.write(`${linked}/.git`, `gitdir: ${target}\n`);
    equal((await inWorktree("git rev-parse --git-dir")).code, 128);
  }
});

Deno.test("a config that the program plants, wherever it can write, is not obeyed", async () => {
  await using rig = await project({ isolate: { write: ["../scratch"] } });
  Deno.mkdirSync(`${rig.root}/scratch`);
  await rig.inside("mkdir sub; cp cordon.toml sub; cp cordon.toml ../scratch; echo 'listen: 1' >cordon.yaml");
  await rig.inside('ln -s "$XDG_CACHE_HOME" kept; cp cordon.toml kept');
  for (const config of ["kept/cordon.toml", "sub/cordon.toml", "../scratch/cordon.toml", "cordon.yaml"]) {
    match((await rig.cordon(`run -c ${config} -- touch ran`)).stderr, /has not been approved/);
  }
  ok(!rig.exists("ran"));
});

Deno.test("moving a project does not get a changed config a first approval", async () => {
  await using rig = await project();
  await rig.inside("true");
  rig.reconfigure({ isolate: { env: ["PLANTED"] } });
  Deno.renameSync(rig.dir, rig.dir = `${rig.root}/moved`);
  match((await rig.isolated("true")).stderr, /was moved/);
  match((await rig.cordon("setup")).stderr, /has changed since it was approved/);
});
