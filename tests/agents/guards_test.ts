// The guards of lib/agents that need no `cordon` process.

import { deepEqual, doesNotMatch, equal, match, ok, rejects, throws } from "node:assert/strict";
import { AGENTS, SETUP_AGENTS } from "../../lib/agents/agents.ts";
import { bareDummy, withDummies } from "../../lib/agents/codex/chatgpt/auth_file.ts";
import { heldLogin } from "../../lib/agents/codex/chatgpt/held_login.ts";
import { SETUP_NAMES } from "../../lib/agents/names.ts";
import { foreignProxyCaution } from "../../lib/agents/settings/foreign_proxy.ts";
import { install, replaceToken, uninstall } from "../../lib/agents/settings/install.ts";
import { readInstalled } from "../../lib/agents/settings/installed.ts";
import { FileChanges } from "../../lib/base/files.ts";
import { findInstance } from "../../lib/config/instance.ts";
import { openProject } from "../../lib/project/project.ts";
import { announceView } from "../../lib/project/sandbox_views.ts";
import { testsInOwnProcess } from "../support/own_process.ts";

const test = testsInOwnProcess(import.meta, "the guards on agents' settings and logins hold");

async function prepare(box) {
  box.write("cordon.toml", "listen = 1\n");
  box.instance = await findInstance({});
  box.changes = new FileChanges();
  const project = await openProject(box.instance);
  box.install = (name, more = {}) => install(box.changes, { name, project, token: "cordon_decoy", ...more });
}

test("every declaration names only paths below the home folder and the project", () => {
  deepEqual(Object.keys(SETUP_AGENTS), SETUP_NAMES);
  const paths = AGENTS.flatMap(({ folders, projectFiles }) => [
    ...projectFiles,
    ...folders.flatMap(({ path, logins = [], settings = [] }) => [path, ...logins, ...settings]),
  ]);
  for (const path of paths) doesNotMatch(path, /^\/|^~|\.\.|^$/);
  for (const { logins = [], settings = [] } of AGENTS.flatMap(({ folders }) => folders)) {
    deepEqual(logins.filter((name) => settings.includes(name)), []);
  }
});

test("a dummy login keeps no token, no signature and no field that it does not know", () => {
  const tokens = { id_token: "head.claims.decoy", access_token: "decoy", refresh_token: "decoy", account_id: "a" };
  doesNotMatch(withDummies(JSON.stringify({ tokens })), /decoy/);
  const bare = bareDummy(
    JSON.stringify({ OPENAI_API_KEY: "decoy", more: "decoy", tokens: { ...tokens, more: "decoy" } }),
  );
  doesNotMatch(bare, /decoy/);
  match(bare, /head\.claims\./);
});

test("settings and their backup are private, and a login that was there or has changed is never touched", async (box) => {
  await prepare(box);
  box.write(".codex/.env", "MINE=1\n", 0o644);
  box.write(".codex/auth.json", "the user's");
  const record = await box.install("codex");
  deepEqual([".env", ".env.cordon.bak"].map((name) => box.mode(`.codex/${name}`)), [0o600, 0o600]);
  equal(box.mode(`${box.instance.folder}/integrations.json`), 0o600);
  match(box.read(".codex/.gitignore"), /^\/\.env\n\/\.env\.cordon\.bak\n\/auth\.json\n/);
  uninstall(box.changes, box.instance, record);
  equal(box.read(".codex/auth.json"), "the user's");

  Deno.removeSync(box.path(".codex"), { recursive: true });
  const fresh = await box.install("codex");
  box.write(".codex/auth.json", "a later login");
  uninstall(box.changes, box.instance, fresh);
  deepEqual([box.read(".codex/auth.json"), box.read(".codex/.gitignore")], ["a later login", "*\n"]);
});

test("a refresh brings back no variable that the user has deleted", async (box) => {
  await prepare(box);
  const record = await box.install("codex");
  box.write(".codex/.env", box.read(".codex/.env").replace(/^NO_PROXY=.*\n/m, ""));
  await box.install("codex", { refresh: record });
  doesNotMatch(box.read(".codex/.env"), /^NO_PROXY/m);
});

test("no token is written where a running sandbox would see it, but one can always be taken out", async (box) => {
  await prepare(box);
  const record = await box.install("codex");
  const rotate = (token) => replaceToken(box.changes, box.instance, record, token);
  const view = { project: box.dir, paths: [[box.dir, true]], frozen: [] };
  {
    using _running = announceView(view);
    await rejects(box.install("claude-code"), /could read a token/);
    await rejects(rotate("cordon_new"), /could read a token/);
    await rotate(undefined);
  }
  for (const closed of [{ frozen: [box.path(".codex")] }, { paths: [...view.paths, [box.path(".codex"), false]] }]) {
    using _running = announceView({ ...view, ...closed });
    await rotate("cordon_new");
  }
  // As a killed run leaves it, in its first format.
  const left = box.write(`${box.home}/.config/cordon/sandbox-views-1/left`, JSON.stringify(view));
  await box.install("claude-code");
  ok(!box.exists(left));
});

test("a record in a later format is refused, not misread", async (box) => {
  await prepare(box);
  box.write(`${box.instance.folder}/integrations.json`, '{"version": 2, "integrations": []}');
  throws(() => readInstalled(box.instance), /newer than this Cordon/);
  box.write(
    `${box.home}/.config/cordon/logins/a.json`,
    JSON.stringify({ version: 2, config: box.instance.configPath }),
  );
  throws(() => heldLogin(box.instance, undefined), /newer than this Cordon/);
});

test("a token that is another proxy's whole login is not shown", async (box) => {
  await prepare(box);
  Deno.env.set("HTTPS_PROXY", "http://decoy@proxy.example:3128");
  const { fix } = foreignProxyCaution(box.instance, (await openProject(box.instance)).config);
  match(fix, /proxy\.example/);
  doesNotMatch(fix, /decoy/);
});
