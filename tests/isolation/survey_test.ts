// What the survey makes of decoy files. No sandbox is started: the plan says what one would show.

import { deepEqual, doesNotMatch, equal, match, ok, rejects, throws } from "node:assert/strict";
import { SKILL } from "../../lib/agents/skill.ts";
import { recordIsolatedFolder } from "../../lib/base/isolated_folders.ts";
import { filesNamedBy } from "../../lib/clients/own_settings.ts";
import { findInstance } from "../../lib/config/instance.ts";
import { formatToml } from "../../lib/config/toml.ts";
import { readKeyRecord } from "../../lib/isolation/keys/record.ts";
import { accessAt } from "../../lib/isolation/plan/plan.ts";
import { agentSeeds } from "../../lib/isolation/survey/agent_seeds.ts";
import { repositoryOf } from "../../lib/isolation/survey/git.ts";
import { requireNoHazard } from "../../lib/isolation/survey/hazards.ts";
import { livePlan } from "../../lib/isolation/survey/live_plan.ts";
import { findPlaces } from "../../lib/isolation/survey/places.ts";
import { changedSince } from "../../lib/isolation/survey/project_files.ts";
import { textAt, trustedText } from "../../lib/isolation/survey/trust.ts";
import { unseenChanges } from "../../lib/isolation/survey/unseen_changes.ts";
import { openProject } from "../../lib/project/project.ts";
import { eventually } from "../support/programs.ts";
import { testsInOwnProcess } from "../support/own_process.ts";

const test = testsInOwnProcess(import.meta, "the guards of the sandbox's survey hold");

async function open(box, config = {}) {
  box.write("cordon.toml", formatToml({ listen: 1, ...config }));
  const project = await openProject(await findInstance({}));
  return { project, config: project.config, places: await findPlaces(project.instance, project.config.isolate) };
}

async function planFor(box, config) {
  const { project, places } = await open(box, config);
  const plan = await livePlan(project, { places });
  const rule = (name) => plan.rules.find(({ path }) => path === box.path(name));
  const expect = (access, ...names) => {
    for (const name of names) equal(accessAt(plan.rules, box.path(name)), access, name);
  };
  return { ...plan, rule, expect };
}

function link(box, target, name) {
  Deno.mkdirSync(box.path(name).replace(/\/[^/]*$/, ""), { recursive: true });
  Deno.symlinkSync(target, box.path(name));
  return box.path(name);
}

const sh = (box, script) =>
  box.must(["sh", "-ec", `git() { command git -c user.name=a -c user.email=a@b "$@"; }; ${script}`]);
const using = (secret) => ({ routes: [{ name: "a", match: { host: "a.example" }, auth: { type: "bearer", secret } }] });

test("a place that would give the sandbox away is refused", async (box) => {
  const instance = await findInstance({});
  box.write(`${box.home}/.config/cordon/projects/a/tokens.toml`, "");
  for (
    const [path, why] of [
      [box.home, /home folder/],
      [`${box.home}/.config`, /Cordon's keys/],
      [`${box.home}/.config/cordon/projects`, /Cordon's keys/],
      ["/run", /sockets/],
      ["/proc/1", /other processes/],
      [link(box, box.bin, "link"), /goes through the link/],
      [`${box.root}/missing`, /does not exist/],
    ]
  ) await rejects(findPlaces(instance, { read: [path] }), why);

  // A link that another project's program could have made.
  await recordIsolatedFolder(`${box.root}/other`);
  await rejects(
    findPlaces(instance, { read: [link(box, box.bin, `${box.root}/other/link`)] }),
    /goes through the link/,
  );
  Deno.chdir(box.home);
  await rejects(findPlaces(instance), /home folder/);
});

test("nothing that the program can change is run outside, or named through its link", async (box) => {
  const script = box.write("get", "#!/bin/sh\n", 0o755);
  const refuses = async (config, why, own = []) => {
    const { config: loaded, places } = await open(box, config);
    throws(() => requireNoHazard(loaded, places, own), why);
  };
  const command = (...argv) => using({ source: "command", argv });
  const { places } = await open(box);
  await refuses({}, /Cordon itself runs from/, [script]);
  await refuses(command(script), /Cordon runs/);
  await refuses(command(link(box, "/bin/true", "link")), /Cordon runs/);
  await refuses(command(box.write(`${places.state}/home/get`, "", 0o755)), /Cordon runs/);
  await refuses(command("sh", "get"), /uses .*get/);
  await refuses(command("npx", "get-key"), /takes code from the folder/);
  await refuses(using({ source: "file", path: "link" }), /goes through the link/);
  await recordIsolatedFolder(`${box.root}/other`);
  await refuses(using({ source: "file", path: link(box, script, `${box.root}/other/link`) }), /goes through the link/);
  const op = using({ source: "1password", vault: "v", item: "i", field: "f" });
  await refuses({ ...op, secrets: { providers: [{ type: "1password", path: script }] } }, /Cordon runs/);
  box.write("secret-tool", "", 0o755);
  Deno.env.set("PATH", box.dir);
  await refuses(using({ source: "keyring", account: "a" }), /Cordon runs .*secret-tool/);
});

test("secrets, logins and sockets are hidden inside what is shown", async (box) => {
  const shown = `${box.root}/shown`;
  const logins = [`${box.home}/.cargo/credentials.toml`, `${shown}/codex/auth.json`, `${shown}/agent.sock`];
  const agents = [
    ".codex/auth.json",
    ".codex/.env.cordon.bak",
    `${shown}/.codex/.env`,
    `${box.home}/.claude/settings.json`,
  ];
  for (const path of [...logins, ...agents, "key", "ca.key", "ca.crt", "audit"]) box.write(path, "");
  box.write(".claude/settings.local.json", '{"model": "m", "env": {"A": "decoy"}, "myToken": "decoy"}');
  Deno.env.set("CODEX_HOME", `${shown}/codex`);
  Deno.env.set("SSH_AUTH_SOCK", `${shown}/agent.sock`);
  const plan = await planFor(box, {
    ...using({ source: "file", path: "key" }),
    tls: { ca_key_path: "ca.key", ca_cert_path: "ca.crt" },
    audit: { path: "audit" },
    isolate: { read: [shown, "~/.cargo", "~/.claude"] },
  });
  plan.expect("none", ...logins, ...agents, "key", "ca.key");
  plan.expect("read", "cordon.toml", "audit", "ca.crt", ".envrc", ".mcp.json", `${shown}/other`);
  for (const name of ["key", "audit", ".codex/auth.json", logins[0]]) ok(plan.rule(name).mustHold, name);
  // Root could read this one, which no other user can.
  if (Deno.uid() === 0) plan.expect("none", "/etc/shadow");
  const { standIn } = plan.rule(".claude/settings.local.json");
  match(standIn, /"model"/);
  doesNotMatch(standIn, /decoy/);
});

test("an agent's settings that are a link show nothing of the file that they lead to", async (box) => {
  link(box, box.write("other.json", '{"private": "decoy"}'), ".claude/settings.local.json");
  equal((await planFor(box)).rule("other.json").standIn, "{}\n");
});

test("a toolchain is shown narrowly, and never if a program could have chosen it", async (box) => {
  const [tools, other] = [`${box.root}/tools`, `${box.root}/other`];
  for (const name of ["bin/a", "lib/a", "login"]) box.write(`${tools}/${name}`, "");
  const targets = ["a", "b", "c"].map((name) => box.write(`${box.home}/private/${name}/file`, ""));
  link(box, `${box.home}/private/a`, "bin");
  link(box, targets[1], `${other}/bin/tool`);
  link(box, `${box.home}/private/c`, `${other}/linked`);
  const ours = box.write(`${box.home}/.config/cordon/projects/a/tokens.toml`, "");
  await recordIsolatedFolder(other);
  link(box, ours, `${tools}/bin/tokens`);
  const folders = [`${tools}/bin`, box.path("bin"), `${other}/bin`, `${other}/linked`, box.home, `${box.home}/.config`];
  Deno.env.set("PATH", [...folders, box.env.PATH].join(":"));
  const plan = await planFor(box);
  plan.expect("read", `${tools}/bin/a`, `${tools}/lib/a`);
  plan.expect("none", `${tools}/login`, ...targets, ours, `${box.home}/.config/other`);
});

test("all that makes git run something is protected", async (box) => {
  await sh(
    box,
    `git init -q; git commit -q --allow-empty -m a; git worktree add -q ../unseen
    git init -q --bare .git/modules/a/b; git init -q ../second; git -C ../second config include.path ../more
    git config core.hooksPath .husky/_; printf '[includeIf "onbranch:x"]\\npath = "../later" # soon\\n' >>.git/config`,
  );
  box.write(`${box.root}/second/more`, "[core]\nhooksPath = hooks\n");
  link(box, box.write("empty-global", ""), `${box.home}/.gitconfig`);
  const plan = await planFor(box, { isolate: { write: ["../second"] } });
  plan.expect(
    "read",
    ...["config", "commondir", "config.worktree", "hooks/a", "modules/a/b/config", "worktrees/unseen"].map((name) =>
      `.git/${name}`
    ),
  );
  plan.expect(
    "read",
    ".husky/pre-commit",
    "later",
    "empty-global",
    `${box.root}/second/more`,
    `${box.root}/second/hooks/a`,
  );
  plan.expect("write", ".git/index", "src");
});

test("a .git file counts only if the repository that it names points back", async (box) => {
  await sh(box, "cd ..; git init -q main; cd main; git commit -q --allow-empty -m a; git worktree add -q ../tree");
  const main = `${box.root}/main/.git`;
  equal(repositoryOf(`${box.root}/tree`).common, main);
  // The last two point back, but the first has no objects, and the second would hold the project.
  const pointingBack = (own) => box.write(`${own}/gitdir`, box.path(".git")) && own;
  box.write(`${box.root}/objects/a`, "");
  for (
    const own of [
      main,
      `${main}/worktrees/tree`,
      pointingBack(`${box.root}/plain/worktrees/a`),
      pointingBack(`${box.root}/worktrees/a`),
    ]
  ) {
    box.write(".git", `gitdir: ${own}\n`);
    equal(repositoryOf(box.dir), undefined, own);
  }
  box.write(`${box.root}/config`, `[core]\nworktree = ${box.dir}\n`);
  box.write(".git", `gitdir: ${box.root}\n`);
  equal(repositoryOf(box.dir), undefined);
});

test("git settings and files that a program could choose are not copied", async (box) => {
  const hidden = box.write(`${box.home}/private`, "[user]\nname = decoy\n");
  const planted = box.write(
    `${box.root}/other/config`,
    `[a]\nb = c\n[include]\npath = ${hidden}\n[trace2]\neventTarget = ${box.root}/ran\n`,
  );
  const linked = link(box, box.write(`${box.home}/second`, "[user]\nemail = decoy\n"), "link");
  await recordIsolatedFolder(`${box.root}/other`);
  box.write(`${box.home}/.gitconfig`, `[include]\npath = ${planted}\npath = ${linked}\n[d]\ne = f\n`);
  await sh(box, "GIT_TRACE2_EVENT=0 command git init -q; echo '[local]\nkey = decoy' >>.git/config");
  const { git, places } = await planFor(box);
  doesNotMatch(JSON.stringify(git), /decoy/);
  deepEqual(["a.b", "d.e"].map((name) => git.find(({ key }) => key === name).trusted), [false, true]);
  ok(!box.exists(`${box.root}/ran`));
  box.write(".git/config", "[damaged");
  ok((await planFor(box)).git.some(({ key }) => key === "d.e"));

  deepEqual([hidden, linked].map((path) => trustedText(path, places) !== ""), [true, false]);
  equal(textAt(`${link(box, box.home, "folder")}/private`), "");
});

test("a CA file that an isolated program could have chosen is copied only if it is in view", async (box) => {
  const { project: { instance }, config } = await open(box, { isolate: { hide: ["hidden.pem"] } });
  const [outside, users] = [box.write(`${box.home}/private`, ""), `${box.home}/.npmrc`];
  const context = { instance, isolate: config.isolate, inherited: (name) => name === "HOME" ? [box.home] : [] };
  const isCopied = (path, namedIn) => {
    box.write(namedIn, `cafile=${path}\n`);
    const named = filesNamedBy(context, ["npm", "cafile"]);
    box.write(namedIn, "");
    return named.length > 0;
  };
  ok(isCopied(outside, ".npmrc"));
  await recordIsolatedFolder(box.dir);
  deepEqual([isCopied(outside, users), isCopied("ca.pem", ".npmrc")], [true, true]);
  deepEqual([isCopied(outside, ".npmrc"), isCopied("hidden.pem", ".npmrc")], [false, false]);
  ok(!isCopied(link(box, outside, "link"), users));
  Deno.removeSync(box.path(".npmrc"));
  link(box, box.write(`${box.home}/other`, `cafile=${outside}\n`), ".npmrc");
  ok(!isCopied("", users));
});

test("a key that a replacement would bring into view is named, and one in a folder of its own is not", async (box) => {
  const paths = ["key", "secrets/a", `${box.home}/key`].map((name) => box.write(name, "decoy"));
  const routes = paths.map((path, i) => ({
    ...using({ source: "file", path }).routes[0],
    name: `r${i}`,
    match: { host: `h${i}.test` },
  }));
  const { notices } = await planFor(box, { routes });
  deepEqual(notices.map(({ path }) => path), [paths[0]]);
  match(notices[0].message, /if you replace it during a run/);
});

test("Cordon's questions to git start nothing that the repository's config names", async (box) => {
  box.write(".env", "A_TOKEN=decoy");
  await sh(
    box,
    `git init -q; git update-index --add --cacheinfo 100644,${"1".repeat(40)},.env
    git config core.repositoryFormatVersion 1; git config extensions.partialClone origin; git config remote.origin.url .
    git config remote.origin.uploadpack 'touch ../ran; :'; git config core.fsmonitor 'touch ../ran; :'`,
  );
  (await planFor(box)).expect("none", ".env");
  ok(!box.exists(`${box.root}/ran`));
});

test("a link named like a settings file brings no part of a hidden file into view", async (box) => {
  const text = "A_TOKEN=decoy\nprivate\n";
  link(box, box.write(`${box.home}/private`, text), ".env");
  link(box, box.write("key", text), ".npmrc");
  link(box, box.write("secrets/a", text), ".env.local");
  const plan = await planFor(box, { ...using({ source: "file", path: "key" }), isolate: { hide: ["secrets"] } });
  doesNotMatch(JSON.stringify([plan.rules.map(({ standIn }) => standIn), plan.notices]), /private|dummy/);
});

test("hide outranks read, holds for a file too large to compare with git's, and ends the run if it lapses", async (box) => {
  box.write(`${box.root}/shown/inner/a`, "");
  await sh(box, "git init -q; touch large; git add large; head -c 300000 /dev/urandom | base64 >large");
  const hide = ["large", "../shown"];
  const plan = await planFor(box, { isolate: { hide, read: ["../shown/inner"] } });
  plan.expect("none", "large", `${box.root}/shown/inner/a`);
  ok(plan.rule("large").mustHold);
});

test("general tools and shared files stay in view when a secret command uses them", async (box) => {
  const tool = box.write(`${box.bin}/tool`, new Uint8Array(2 << 20), 0o755);
  const script = box.write(`${box.bin}/get`, "#!/bin/sh\ntool /etc/passwd | /usr/bin/tr a b\n", 0o755);
  const plan = await planFor(box, using({ source: "command", argv: ["sh", script] }));
  plan.expect("none", script);
  plan.expect("read", tool, "/etc/passwd", "/usr/bin/tr");
});

test("a pipe that the program left under a likely name is not opened", async (box) => {
  await sh(box, "mkdir sub; mkfifo .env sub/cordon.toml");
  deepEqual((await planFor(box)).notices, []);
});

test("a record of keys in a later format is refused", (box) => {
  box.write("keys.json", '{"version": 2}');
  throws(() => readKeyRecord({ state: box.dir }), /newer format/);
});

test("seeds follow the user's links but not the program's, and leave out what is not text", async (box) => {
  const hidden = box.write(`${box.home}/private/config.toml`, 'model = "decoy"\n');
  link(box, `${box.home}/private`, ".codex");
  link(box, link(box, hidden, "planted"), `${box.home}/.codex/AGENTS.md`);
  link(box, box.write(`${box.home}/dotfiles/claude`, "mine"), `${box.home}/.claude/CLAUDE.md`);
  box.write(`${box.home}/.claude/skills/a/image`, Uint8Array.of(0x41, 0xff));
  box.write(`${box.home}/.claude/skills/a/.env`, "A=decoy");
  link(box, "..", `${box.home}/.claude/rules/loop/again`);
  box.write(`${box.home}/.claude/settings.json`, '{"env": {"OURS": "decoy", "https_proxy": "decoy"}}');
  const { config, places } = await open(box);
  const skills = ".codex/skills .claude/skills .openclaw/skills .hermes/skills/devops .gemini/skills .copilot/skills";
  deepEqual(agentSeeds({ config, places, fingerprints: [], clientVariables: { OURS: "" } }), {
    ...Object.fromEntries(
      [...skills.split(" "), ".config/opencode/skills"].map((folder) => [`${folder}/cordon/SKILL.md`, SKILL]),
    ),
    ".claude/CLAUDE.md": "mine",
    ".claude/settings.json": "{}\n",
  });
});

test("the report is not fooled by a name's case, an old date, or an index that git cannot read", async (box) => {
  await sh(box, "git init -q");
  const plan = await planFor(box);
  const marker = box.write(`${box.root}/marker`, "");
  Deno.utimeSync(marker, 1e9, 1e9);
  await sh(box, "mkdir many; cd many; touch 1.o 2.o 3.o 4.o 5.o 6.o; echo '*.o' >.gitignore");
  deepEqual(await unseenChanges(marker, plan), [`${box.dir}/many/ (6 paths in it)`]);
  await sh(box, "mkdir -p a/b; touch -d 1990-01-01 a/b/.ENVRC; echo damaged >.git/index");
  // Change times come in whole seconds, so the old date is set again until one has passed.
  const [file, since] = [box.path("a/b/.ENVRC"), Date.now()];
  await eventually(() => {
    Deno.utimeSync(file, 1, 1);
    return changedSince(since, [box.dir], []).includes(file);
  });
  ok((await unseenChanges(marker, plan)).includes(box.path("a/")));
});
