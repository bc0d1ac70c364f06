// Keys that lie in ordinary files. Each is a decoy, and each is read both inside and outside.

import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { PLACEHOLDER } from "../../lib/config/placeholder.ts";
import { eventually } from "../support/programs.ts";
import { KEY } from "../support/proxy.ts";
import { assertOnlyOutside, holds, project } from "./support.ts";

const TOKEN = "ghp_decoy0decoy0decoy0decoy0";
const IDENTITY = "[user]\nname = Ada\nemail = ada@example.com\n";

async function repository(config) {
  const rig = await project(config);
  rig.write(`${rig.home}/.gitconfig`, IDENTITY);
  rig.write(".gitignore", "key\n*.pem\n.env\n.venv\nsecrets\n");
  rig.sh = (script) => rig.must(["sh", "-ec", script]);
  await rig.sh("git init -q; git add -A; git commit -qm first");
  return rig;
}

const using = (rig, ...secrets) => ({
  routes: secrets.map((secret, index) =>
    rig.route({ name: `r${index}`, match: { port: index + 1 }, auth: { type: "bearer", secret } })
  ),
});

Deno.test("keys in likely files become dummies, the rest of each file stays, and the user is told once", async () => {
  await using rig = await repository();
  // Only the proxy knows this secret, and neither its name nor its shape gives it away.
  const plain = "an-ordinary-looking-value";
  rig.reconfigure(using(rig, { source: "env", name: "GUARDED" }));
  await rig.start([], { env: { GUARDED: plain } });
  const node = `${rig.home}/.nvm/versions/node/v1`;
  const files = [
    rig.write(".env", `PORT=3000\nUPSTREAM=${plain}\nOTHER_TOKEN=decoy\n`),
    rig.write(".envrc", `export A=${plain}\n`),
    rig.write("packages/web/.npmrc", "//registry.example/:_authToken=decoy\n"),
    rig.write(`${node}/etc/npmrc`, "//registry.example/:_authToken=decoy\n"),
    rig.write(`${rig.bin}/notes`, "decoy", 0o600),
    rig.write(`${rig.bin}/deploy`, `#!/bin/sh\necho deployed; : ${plain}\n`, 0o755),
  ];
  await rig.sh(`git remote add origin https://me:${TOKEN}@example.com/app.git`);

  const preview = await rig.ok("run --isolate --dry-run true");
  match(preview, /Keys in files\n[^]*a key that Cordon guards in .*\/\.env \(line 2, 3\)/);
  const first = await rig.isolated("cat .env; deploy; git remote get-url origin");
  equal(
    first.stdout,
    `PORT=3000\nUPSTREAM=${PLACEHOLDER}\nOTHER_TOKEN=${PLACEHOLDER}\ndeployed\nhttps://me:${PLACEHOLDER}@example.com/app.git\n`,
  );
  match(first.stderr, /dummy for what looks like a key in .*\.npmrc \(line 1\)/);
  doesNotMatch(preview + first.stderr, /decoy|ordinary/);
  equal((await rig.isolated("true")).stderr, "");
  match((await rig.isolated("git config a.b c")).stderr, /read-only in the sandbox/);
  await assertOnlyOutside(rig, {
    ...Object.fromEntries(files.map((path) => [path, holds(path, "decoy\\|ordinary")])),
    remote: holds(".git/config", "decoy"),
  });
});

Deno.test("a key in the system's settings is masked", async () => {
  await using rig = await project();
  // A decoy takes the file's place, in a mount namespace of this test's own.
  const decoy = rig.write(`${rig.root}/profile`, `LANG=C\nUPSTREAM="${KEY}"\n`);
  const wrap = ["unshare", "-rm", "sh", "-c", 'mount --bind "$0" /etc/profile && exec "$@"', decoy];
  const seen = await rig.must([...wrap, ...rig.command, "run", "--isolate", "cat", "/etc/profile"]);
  equal(seen, `LANG=C\nUPSTREAM="${PLACEHOLDER}"\n`);
});

Deno.test("a committed key is named and left to git, but tracking a name does not bring a key into view", async () => {
  await using rig = await repository();
  rig.write(".npmrc", `//registry.example/:_authToken=${TOKEN}\n`);
  rig.write(".env.test", "SECRET_KEY=test\n");
  rig.write(".env", `A=${KEY}\n`);
  await rig.sh("git add -A; git commit -qm keys");
  const named = /can read what looks like a key in .*\.npmrc \(line 1\), as git tracks/;
  const warnings = (await rig.json("doctor")).findings.filter(({ check, status }) =>
    check === "isolation" && status === "warn"
  );
  equal(warnings.length, 1);
  match(warnings[0].message, named);
  match(await rig.ok("run --isolate --dry-run true"), /dummy for a key that Cordon guards in .*\/\.env /);

  const { stdout, stderr } = await rig.isolated("git status --short; git add -f .env");
  equal(stdout, "");
  match(stderr, named);
  match(stderr, /git rm --cached/);
  const again = await rig.isolated("cat .env");
  equal(again.stdout, `A=${PLACEHOLDER}\n`);
  match(again.stderr, /^[^\n]*\.env .* is hidden in a tracked file[^\n]*\n$/);
});

Deno.test("hide closes files and folders, read opens a guess, and what cannot be hidden is named or refused", async () => {
  await using rig = await repository({
    isolate: { hide: ["notes.txt", "secrets", "certs", "mixed", "later"], read: [".env"] },
  });
  const files = ["notes.txt", "secrets/deep/a", "mixed/a"].map((name) => rig.write(name, "decoy"));
  rig.write(".env", `SESSION_SECRET=for-development\nA=${KEY}\n`);
  rig.write("mixed/README", "tracked");
  await rig.sh("git add mixed/README; git commit -qm mixed");
  const { stdout, stderr } = await rig.isolated("git status --short -uno; git add -f notes.txt");
  equal(stdout, "");
  match(stderr, /can read .*mixed\/README \(isolate.hide\), as git tracks/);
  await assertOnlyOutside(rig, Object.fromEntries(files.map((path) => [path, holds(path)])));
  equal(await rig.inside(`cat .env; curl -sS ${rig.url}`), `SESSION_SECRET=for-development\nA=${PLACEHOLDER}\nok`);

  Deno.symlinkSync("secrets", rig.path("link"));
  for (const [path, why] of [["link", /goes through the link/], [".", /is to run/]]) {
    rig.reconfigure({ isolate: { hide: [path] } });
    await rig.ok("approve --yes");
    const { code, stderr } = await rig.isolated("touch ran");
    match(stderr, why);
    equal(code, 1);
  }
  ok(!rig.exists("ran"));
});

Deno.test("a secret command cannot be run inside, nor what it names be read", async () => {
  await using rig = await project();
  const shown = `${rig.root}/shown`;
  const [named, behind, relative] = ["named", "behind", "relative"].map((name) =>
    rig.write(`${shown}/${name}`, "qrpbl")
  );
  rig.write(`${rig.bin}/decode`, "#!/bin/sh\ntr a-z n-za-m\n", 0o755);
  rig.write(`${rig.bin}/get`, `#!/bin/sh\n# unrelated\ndecode <'${behind}'; cd ${shown}; cat relative\n`, 0o755);
  rig.write(`${rig.bin}/unrelated`, "#!/bin/sh\necho runs\n", 0o755);
  const commands = [["get"], ["cat", named]].map((argv) => ({ source: "command", argv }));
  rig.reconfigure({ ...using(rig, ...commands), isolate: { read: [shown] } });
  await assertOnlyOutside(rig, {
    script: "get | grep -q decoy",
    "its helper": holds(`${rig.bin}/decode`),
    argument: holds(named),
    "named by the script": holds(behind),
    "after a cd": holds(relative),
  });
  equal(await rig.inside("unrelated | cat"), "runs\n");
});

Deno.test("other projects' secrets and tokens are hidden, whatever the program does to their configs", async () => {
  await using rig = await project({ isolate: { read: ["../shown"] } });
  const configFor = (path) =>
    `listen = 1\n[[routes]]\nname = "a"\nmatch = { host = "a.example" }\nauth = { type = "bearer", secret = { source = "file", path = "${path}" } }\n`;
  const deep = `${rig.root}/shown/node_modules/other`;
  rig.write(`${deep}/cordon.toml`, configFor("value"));
  rig.write("services/api/cordon.toml", configFor("../value"));
  for (const cwd of [deep, rig.path("services/api")]) {
    for (const agent of ["codex", "claude-code"]) await rig.ok(`setup ${agent} --yes`, { cwd });
  }
  rig.write("fresh/cordon.toml", configFor("value"));
  const secrets = [`${deep}/value`, "services/value", "fresh/value"].map((path) => rig.write(path, "decoy"));
  const settings = [deep, "services/api"].flatMap((
    top,
  ) => [`${top}/.codex/.env`, `${top}/.claude/settings.local.json`]);
  const reaches = Object.fromEntries([...secrets, ...settings].map((path) => [path, holds(path, "decoy\\|:cordon_")]));
  rig.write("z/z/.env", "API_TOKEN=decoy");
  await rig.inside("rm fresh/cordon.toml services/api/cordon.toml; mkdir $(seq 200)");
  await assertOnlyOutside(rig, { ...reaches, buried: holds("z/z/.env", "decoy") });
});

Deno.test("a key that is replaced during a run stays hidden, and setup writes no token into view", async () => {
  await using rig = await project();
  const keys = [rig.write("secrets/a", "first-decoy"), rig.write(`${rig.root}/shown/b`, "first-decoy")];
  rig.write(`${rig.root}/shown/other`, "other\n");
  const files = keys.map((path) => ({ source: "file", path }));
  rig.reconfigure({ ...using(rig, ...files), isolate: { read: ["../shown"] } });
  const script = "echo ready; until [ -e go ]; do sleep 0.05; done; cat secrets/* ../shown/*; echo looked";
  const run = rig.spawn(["run", "--isolate", "--", "sh", "-c", script]);
  await eventually(() => /ready/.test(run.output), () => run.output);
  for (const path of keys) Deno.renameSync(rig.write(`${path}.new`, "second-decoy"), path);
  const refused = await rig.cordon("setup codex --yes");
  match(refused.stderr, /is running in .* could read a token in .*\.codex\/\.env/);
  deepEqual([refused.code, rig.exists(".codex")], [1, false]);
  await rig.ok("setup codex --yes --scope user");
  rig.write("go", "");
  equal(await run.exited, 0);
  match(run.output, /ready\nother\nlooked\n/);
  await rig.ok("setup codex --yes");
});

Deno.test("git settings that the program can write choose no file for the next sandbox, and run nothing", async () => {
  await using rig = await repository();
  const hidden = rig.write(`${rig.home}/private`, "[user]\nname = decoy\n");
  const seen = () => rig.inside("cat ~/.config/git/ignore ~/.gitconfig");
  const planted =
    `[user]\nemail = own@example.com\n[core]\nexcludesFile = "${hidden}"\nfsmonitor = touch ${rig.root}/ran
[include]\npath = "${hidden}"\n[trace2]\neventTarget = ${rig.root}/ran\n`;
  const inProject = rig.write("dotfiles/gitconfig", planted);
  rig.write(".env", "A_TOKEN=x");
  Deno.removeSync(`${rig.home}/.gitconfig`);
  Deno.symlinkSync(inProject, `${rig.home}/.gitconfig`);
  const linked = await seen();
  match(linked, /own@example.com/);
  doesNotMatch(linked, /decoy/);

  // From another project, and through a link that the program made.
  Deno.removeSync(`${rig.home}/.gitconfig`);
  Deno.symlinkSync(hidden, rig.path("link"));
  const quoted = (path) => JSON.stringify(path);
  rig.write(`${rig.home}/.config/git/config`, `[core]\nexcludesFile = ${quoted(rig.path("link"))}\n`);
  rig.write(`${rig.home}/.gitconfig`, `[include]\npath = ${quoted(rig.path("link"))}\npath = ${quoted(inProject)}\n`);
  Deno.mkdirSync(`${rig.root}/second`);
  const script = "cat ~/.config/git/ignore ~/.gitconfig";
  const included = await rig.ok(["run", "--isolate", "-c", rig.path("cordon.toml"), "sh", "-c", script], {
    cwd: `${rig.root}/second`,
  });
  match(included, /own@example.com/);
  doesNotMatch(included, /decoy/);
  ok(!rig.exists(`${rig.root}/ran`));
});

Deno.test("a plain command copies no file of the program's choosing to where the next sandbox sees it", async () => {
  await using rig = await project();
  const pem = rig.read("upstream-ca.pem");
  const hidden = rig.write(`${rig.home}/private.pem`, pem);
  const env = { NODE_EXTRA_CA_CERTS: rig.path("roots.pem"), SYSTEM_WGETRC: rig.path("wgetrc") };
  const copies = () => Object.values(rig.files(rig.state)).filter((text) => text.includes(pem)).length;
  await rig.inside(`echo 'cafile=${hidden}' >.npmrc; ln -s '${hidden}' roots.pem; ln -s '${hidden}' wgetrc`);
  await rig.ok("env", { env });
  equal(copies(), 0);
  rig.write(`${rig.home}/.npmrc`, `cafile=${hidden}\n`);
  await rig.ok("env");
  equal(copies(), 1);
});

Deno.test("hooks are protected wherever git finds them, and the report names what git will not show", async () => {
  await using rig = await repository();
  rig.write(`${rig.home}/.gitconfig`, `${IDENTITY}[core]\nhooksPath = my-hooks\n[include]\npath = .gitconfig-more\n`);
  for (const name of ["my-hooks/a", "more", "scripts/task", "scripts/part", ".git/hooks/pre-push.d/a", ".vscode/a"]) {
    rig.write(name, "");
  }
  Deno.symlinkSync(rig.path("more"), `${rig.home}/.gitconfig-more`);
  Deno.symlinkSync("../scripts/task", rig.path(".vscode/tasks.json"));
  Deno.symlinkSync("../../../step", rig.path(".git/hooks/pre-push.d/b"));
  Deno.symlinkSync("scripts/part", rig.path("step"));
  // A global hooksPath: the program writes only to its own copy.
  await rig.inside("touch my-hooks/new");
  ok(!rig.exists("my-hooks/new"));
  Deno.removeSync(`${rig.state}/isolate/copies-1`, { recursive: true });
  await assertOnlyOutside(rig, {
    "a file that the user's config includes": "echo >>more",
    "a link in an editor's folder": "echo >>scripts/task",
    "a link deep in the hooks": "echo >>scripts/part",
  });

  for (const name of [".venv/lib/site-packages/a/b/c/d.py", "secrets/a", "src/assumed", "src/skipped", "src/plain"]) {
    rig.write(name, "");
  }
  await rig.sh("git add src; git commit -qm src");
  const { stderr } = await rig.isolated(
    `echo >.venv/lib/site-packages/a/b/c/d.py; touch -d 2001-01-01 .venv/lib/site-packages/a/b/c/d.py
    git update-index --assume-unchanged src/assumed; git update-index --skip-worktree src/skipped
    for name in assumed skipped plain new; do echo 1 >src/$name; done
    mkdir quiet; echo '*' >quiet/.gitignore; touch quiet/a; ln -sfn src/plain step`,
  );
  const [obeyed, unseen] = stderr.split(/^.*git will not show.*$/m)
    .map((part) => part.match(/(?<=^ {2})\/.*/gm).map((path) => path.slice(rig.dir.length + 1)));
  deepEqual(obeyed, ["step"]);
  deepEqual(unseen, [".venv/", "quiet/", "src/assumed", "src/skipped"]);
});

Deno.test("agents start from the user's own settings and instructions, less any key", async () => {
  await using rig = await project();
  const inHome = (name, text) => rig.write(`${rig.home}/${name}`, text);
  inHome(
    ".codex/config.toml",
    `model = "mine"\ncli_auth_credentials_store = "keyring"\n[mcp_servers.a.env]\nA = "${KEY}"\nB_TOKEN = "decoy"\n`,
  );
  rig.write(".codex/config.toml", '[mcp_servers.b]\ncommand = "b"\n');
  Deno.symlinkSync(inHome("dotfiles/agents.md", `Be brief. ${TOKEN}\n`), `${rig.home}/.codex/AGENTS.md`);
  inHome(".claude/skills/one/SKILL.md", "A skill.\n");
  inHome(
    ".claude/settings.json",
    '{"model": "mine", "apiKeyHelper": "get", "env": {"MODE": "fast", "A_KEY": "decoy"}}',
  );
  await rig.ok("setup claude-code --scope user --yes");
  inHome(".claude/.credentials.json", "decoy");
  Deno.symlinkSync(inHome("private", "decoy"), rig.path("planted"));
  Deno.symlinkSync(rig.path("planted"), `${rig.home}/.claude/CLAUDE.md`);

  const seen = await rig.inside(
    "cd; cat .codex/config.toml .codex/AGENTS.md .claude/skills/one/SKILL.md; grep -rh . .claude/",
  );
  match(seen, /^model = "mine"\n[^]*mcp_servers.a[^]*command = "b"[^]*Be brief[^]*A skill/);
  ok(!seen.includes(KEY));
  doesNotMatch(seen, /decoy|cordon_[\da-f]{8}|"keyring"/);
  deepEqual(JSON.parse(await rig.inside("cat ~/.claude/settings.json")), { model: "mine", env: { MODE: "fast" } });
});
