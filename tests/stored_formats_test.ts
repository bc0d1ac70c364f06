// Files as the release that introduced them wrote them. Later ones must open them, so add to these and never change them.

import { deepEqual, equal, match } from "node:assert/strict";
import { sha256 } from "../lib/base/bytes.ts";
import { basename } from "../lib/base/paths.ts";
import { Git } from "../lib/isolation/workspace/git.ts";
import { Workspace } from "../lib/isolation/workspace/workspace.ts";
import { PrivateCopies } from "../lib/isolation/launch/private_copies.ts";
import { unreportedChanges } from "../lib/isolation/launch/watch.ts";
import { readKeyRecord } from "../lib/isolation/keys/record.ts";
import { get, reply, Rig } from "./support/proxy.ts";
import { Sandbox } from "./support/sandbox.ts";

const TOKENS = `version = 1

[[tokens]]
name = "default"
value = "cordon_0123"
created = "2026-12-20T00:00:00.000Z"
`;

const RECORD = '{"time":"2026-12-20T00:00:00.000Z","kind":"request","route":"api","token":"default","method":"GET",' +
  '"host":"a.test","port":443,"path":"/x","decision":"inject","reason":"matches route api","status":200,' +
  '"bytes_in":1,"bytes_out":2,"duration_ms":3}\n';

Deno.test("the tokens, audit records, instances and agent records of version 0.1.0 still open", async () => {
  await using box = new Sandbox();
  const base = `${box.home}/.config/cordon`;
  const config = box.write(`${base}/cordon.toml`, 'listen = 6790\n[audit]\npath = "user/audit.jsonl"\n');
  box.write(`${base}/user/tokens.toml`, TOKENS);
  box.write(`${base}/user/audit.jsonl`, RECORD);
  box.write(`${base}/instances/0123456789abcdef.json`, JSON.stringify({ config, namespace: "user", port: 6790 }));
  box.write(`${base}/services/mine`, config);
  const file = box.write(`${box.home}/.claude/settings.json`, '{"env": {"NO_PROXY": "ours", "MINE": "1"}}');
  box.write(`${file}.cordon.bak`, '{"env": {"NO_PROXY": "theirs"}}');
  const edit = { written: { NO_PROXY: "ours" } };
  const record = {
    name: "claude-code",
    config,
    file,
    mode: 420,
    madeFolder: false,
    ...edit,
    companions: [],
    ignores: [],
  };
  box.write(`${base}/user/integrations.json`, JSON.stringify({ version: 1, integrations: [record] }));

  equal((await box.json("env --scope user")).HTTPS_PROXY, "http://user:cordon_0123@127.0.0.1:6790");
  equal(await box.ok("logs --scope user --json"), RECORD);
  match(await box.ok("status list"), /user +stopped +6790 +- +mine/);
  await box.ok("integration disable claude-code --scope user");
  deepEqual(JSON.parse(box.read(file)), { env: { NO_PROXY: "theirs", MINE: "1" } });
});

Deno.test("a held ChatGPT login and a project's origins, in their first formats, still open", async () => {
  await using box = new Sandbox();
  box.pretendMacos();
  box.fake("security");
  const base = `${box.home}/.config/cordon`;
  const config = box.write(`${base}/cordon.toml`, `listen = 6790\n[audit]\npath = "projects/old-1/audit.jsonl"\n`);
  box.write(`${base}/projects/old-1/tokens.toml`, TOKENS);
  box.write(
    `${base}/instances/0123456789abcdef.json`,
    '{"config":"/gone/cordon.toml","namespace":"old-1","port":6790}',
  );
  match((await box.cordon("token list --scope user")).stderr, /moved from \/gone/);
  box.write(`${base}/user/origins.json`, '{"version":1,"namespaces":["old-1"]}\n');
  await box.ok("token list --scope user");

  const file = `${box.home}/.codex/auth.json`;
  const dummy = '{"tokens": {"id_token": "a.b.c", "refresh_token": "dummy-replaced-by-cordon"}}';
  box.write(`${base}/logins/codex-chatgpt-1.json`, JSON.stringify({ version: 1, config, file, dummy, taken: "00" }));
  box.write(`${box.home}/keychain.json`, JSON.stringify({ items: { '["cordon", "codex-chatgpt-1"]': "7274" } }));
  await box.ok("integration disable codex --scope user");
  deepEqual(JSON.parse(box.read(file)).tokens, { id_token: "a.b.c", refresh_token: "rt" });
});

Deno.test("an approval, in its first format, still admits its config and no other", async () => {
  await using box = new Sandbox();
  const base = `${box.home}/.config/cordon`;
  box.write(`${base}/user/approved.json`, '{"version":1,"configs":{"cordon.toml":{"listen":6790}}}\n');
  box.write(`${base}/cordon.toml`, "listen = 6790\n");
  await box.ok("env --scope user");
  box.write(`${base}/cordon.toml`, "listen = 6791\n");
  match((await box.cordon("env --scope user")).stderr, /has changed since it was approved/);
});

Deno.test("a rotated refresh token that was kept on disk, in its first format, is still the one sent", async () => {
  await using rig = await Rig.create();
  rig.api = rig.upstream(rig.answering(() => reply('{"access_token":"a","token_type":"Bearer"}')));
  const token_url = `https://localhost:${rig.api.port}/token`;
  rig.configure({
    routes: [rig.route({ auth: { type: "oauth2", grant: "refresh_token", token_url, client_id: "c" } })],
  });
  rig.write("key", "spent");
  rig.write(
    `${rig.home}/.local/state/cordon/grants/a0d451d6e5a6636511d5751e71198707.json`,
    '{"version":1,"iv":"cTVC/dOkACVygQYj","sealed":"V5TyTEQv7pPdSX2Jw6xos7jxyrHjWP5YtQ=="}',
  );
  await rig.start();
  await rig.ask(get("/"));
  equal(new URLSearchParams(rig.requests[0].body).get("refresh_token"), "successor");
});

Deno.test("a keyring entry's history of refresh tokens, in its first format, still keeps a stale copy from being sent", async () => {
  await using rig = await Rig.create();
  rig.api = rig.upstream();
  const token_url = `https://localhost:${rig.api.port}/token`;
  rig.configure({
    routes: [rig.route({ auth: { type: "oauth2", grant: "refresh_token", token_url, client_id: "c" } })],
  });
  rig.write("key", "spent");
  rig.write(
    `${rig.home}/.local/state/cordon/grants/64f3654b9a1cce90a7052570991bf347.history`,
    '{"version":1,"service":"cordon","account":"api","tokens":["2705d83fa7bc32e9d64fba9ace3e0be6","c6c1c9a9c8543f1e4cd980064cf1625e"]}',
  );
  await rig.start();
  match((await rig.ask(get("/"))).body, /spent through keyring:cordon\/api/);
  deepEqual(rig.requests, []);
});

Deno.test("a workspace in its first format still opens", async () => {
  await using box = new Sandbox();
  const [head, tree, tip] = ["a", "b", "c"].map((digit) => digit.repeat(40));
  const delivery = { version: 1, head, headName: "refs/heads/cordon/w", tree, tip, previous: head, bases: [head] };
  box.write("w/delivery.json", JSON.stringify(delivery));
  box.write("w/unfetched", "");
  const [workspace] = Workspace.all({ store: box.dir, plainGit: new Git("git", {}) });
  deepEqual([workspace.delivery, workspace.fetched], [delivery, false]);
  deepEqual(
    [workspace.clone, workspace.mirror, workspace.state],
    ["w/clone", "w/project/git", "w/state"].map((name) => box.path(name)),
  );
});

Deno.test("a project's id and a worktree's pin, in their first formats, still count", async () => {
  await using box = new Sandbox();
  const base = `${box.home}/.config/cordon`;
  const folderOf = async (path) => `${basename(path)}-${(await sha256(path)).slice(0, 8)}`;
  const [namespace, tree] = [await folderOf(box.dir), `${box.root}/tree`];
  for (const folder of [box.dir, tree, `${box.root}/copy`]) box.write(`${folder}/cordon.yaml`, "listen: 6790\n");
  box.write(`${base}/projects/${namespace}/tokens.toml`, TOKENS);
  box.write(`${base}/instances/0.json`, JSON.stringify({ config: box.path("cordon.yaml"), namespace, port: 6790 }));

  for (const folder of [`${base}/projects/${namespace}`, `${box.root}/copy/.cordon`]) {
    box.write(`${folder}/id.json`, '{"version":1,"id":"0b0e4ad2-5f0c-4b7e-9d53-1c2f6a7e8b90"}\n');
  }
  match((await box.cordon("env", { cwd: `${box.root}/copy` })).stderr, /was copied from/);

  box.write(`${tree}/.git`, `gitdir: ${box.dir}/.git/worktrees/tree\n`);
  box.write(".git/worktrees/tree/gitdir", `${tree}/.git\n`);
  box.write(`${base}/projects/${await folderOf(tree)}/approved.json`, '{"version":1,"configs":{}}\n');
  box.write(`${base}/projects/${await folderOf(tree)}/worktree.json`, `{"version":1,"namespace":"${namespace}"}\n`);
  match(await box.ok("env", { cwd: tree }), new RegExp(`http://${namespace}:`));
});

Deno.test("the record of keys in a sandbox's view, in its first format, still opens", async () => {
  await using box = new Sandbox();
  box.write("keys.json", '{"version":1,"hidden":["/a"],"masked":[{"path":"/b","byName":true}],"told":["c"]}\n');
  deepEqual(readKeyRecord({ state: box.dir }), { hidden: ["/a"], masked: [{ path: "/b", byName: true }], told: ["c"] });
});

Deno.test("a private copy's unapplied changes, in their first format, are taken up", {
  ignore: Deno.build.os !== "linux",
}, async () => {
  await using box = new Sandbox();
  const [state, file] = [`${box.root}/state`, box.write(".vscode/a", "old")];
  box.write(`${state}/copies-1/1-a/before${file}`, "old");
  box.write(`${state}/copies-1/1-a/after${file}`, "new");
  const rules = [{ path: box.path(".vscode"), kind: "folder", access: "read", yieldsToGit: true }];
  using copies = (await PrivateCopies.make({ places: { state }, rules }, [])).copies;
  deepEqual([copies.apply(), box.read(file)], [[], "new"]);
});

Deno.test("the marker of a run that was cut short, in its first format, is still reported on", async () => {
  await using box = new Sandbox();
  const commit = "git add .; git -c user.name=Ada -c user.email=ada@example.com commit -qm x";
  const script = `git init -q; touch .envrc; ${commit}; git rev-parse HEAD; echo >.envrc; ${commit}`;
  const heads = { [box.dir]: (await box.must(["sh", "-ec", script])).trim() };
  const [state, path] = [`${box.root}/state`, box.path(".envrc")];
  box.write(`${state}/runs/a`, JSON.stringify({ version: 1, heads }));
  const plan = { places: { state, writable: [box.dir] }, rules: [{ path, kind: "file", access: "read" }] };
  deepEqual((await unreportedChanges({ strict: plan, fitted: plan })).stuck, [path]);
});

Deno.test("the record of isolated folders, in its first format, still counts", async () => {
  await using box = new Sandbox();
  const record = `${box.home}/.config/cordon/isolated-folders-1`;
  box.write("cordon.toml", "listen = 6790\n");
  box.write(".npmrc", `cafile=${box.home}/own.pem\n`);
  await box.ok("setup");
  Deno.copyFileSync((await box.json("env")).CORDON_CA_CERT, `${box.home}/own.pem`);
  match((await box.json("env")).npm_config_cafile, /npm-ca\.pem$/);
  Deno.mkdirSync(record);
  Deno.symlinkSync(box.dir, `${record}/0123456789abcdef`);
  equal((await box.json("env")).npm_config_cafile, undefined);
});
