// Where moving a ChatGPT login can stop or go astray. tests/codex has the real Codex use one.

import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { fromUtf8, utf8 } from "../../lib/base/bytes.ts";
import { authJson } from "../support/chatgpt.ts";
import { ROOT } from "../support/programs.ts";
import { Sandbox } from "../support/sandbox.ts";
import { openTerminal } from "../support/terminal.ts";

const FILE = ".codex/auth.json";
const [TAKE, GIVE] = ["setup codex --chatgpt", "integration disable codex"];

/** A project whose Codex is logged in, with a stand-in keychain that can be made to fail. */
class LoggedIn extends Sandbox {
  constructor() {
    super();
    this.pretendMacos();
    this.fake("security");
    this.setKeychain({ items: {} });
    this.configure({ tls: { enabled: false } });
    this.original = this.read(this.write(FILE, authJson(), 0o600));
  }

  get keychain() {
    return JSON.parse(this.read(`${this.home}/keychain.json`));
  }

  setKeychain(state) {
    this.write(`${this.home}/keychain.json`, JSON.stringify({ ...state.items ? {} : this.keychain, ...state }));
  }

  /** The refresh tokens in Codex's file and in the keychain. */
  get tokens() {
    const own = this.exists(FILE) ? JSON.parse(this.read(FILE)).tokens?.refresh_token : undefined;
    return [own, ...Object.values(this.keychain.items).map((hex) => fromUtf8(Uint8Array.fromHex(hex)))];
  }

  /** As a refresh would. */
  rotate(token) {
    this.setKeychain({ items: { [Object.keys(this.keychain.items)[0]]: utf8(token).toHex() } });
  }

  async says(command, pattern, code = 0) {
    const result = await this.cordon(command);
    ok(result.code === code && pattern.test(result.stdout + result.stderr), result.stdout + result.stderr);
    doesNotMatch(result.stdout + result.stderr, /real-/);
  }
}

const DUMMY = "dummy-replaced-by-cordon";

Deno.test("a keyring that fails leaves the login where it was, in either direction", async () => {
  await using box = new LoggedIn();
  for (const [fault, cause] of [["locked", /locked/], ["forgetful", /did not keep/]]) {
    box.setKeychain({ items: {}, [fault]: true });
    await box.says(TAKE, cause, 1);
    deepEqual([box.read(FILE), box.tokens.length, await box.json("route list")], [box.original, 1, []]);
  }
  box.setKeychain({ forgetful: false });
  await box.ok(TAKE);
  deepEqual(box.tokens, [DUMMY, "real-refresh-0"]);
  doesNotMatch(JSON.stringify(box.files()), /real-/);

  box.setKeychain({ locked: true });
  const before = box.files(box.dir);
  await box.says(GIVE, /locked/, 1);
  deepEqual(box.files(box.dir), before);
  box.setKeychain({ locked: false });
  await box.ok(GIVE);
  deepEqual([box.tokens, box.mode(FILE), await box.json("route list")], [["real-refresh-0"], 0o600, []]);
});

Deno.test("the newest token comes back from a journal, after a logout, and with the config broken", async () => {
  await using box = new LoggedIn();
  await box.ok(TAKE);
  const rotate = `const { lockGrant } = await import("${ROOT}/lib/auth/tokens/grant_lock.ts");
    const { GrantJournal } = await import("${ROOT}/lib/auth/tokens/grant_journal.ts");
    await lockGrant({ source: "env", name: "X" });
    await (await GrantJournal.of("real-refresh-0")).write("real-refresh-1");`;
  await box.must([Deno.execPath(), "eval", "--config", `${ROOT}/deno.json`, rotate]);
  Deno.removeSync(box.path(FILE));
  box.write("cordon.toml", "listen = ");
  await box.says(GIVE, /login back[^]*does not load/);
  deepEqual(box.tokens, ["real-refresh-1"]);
});

Deno.test("an old copy of auth.json never displaces the newer token, and a new login does", async () => {
  await using box = new LoggedIn();
  await box.ok(TAKE);
  box.rotate("real-refresh-1");
  box.write(FILE, box.original);
  await box.ok(TAKE);
  deepEqual(box.tokens, [DUMMY, "real-refresh-1"]);
  box.write(FILE, authJson("real-again"));
  await box.ok(TAKE);
  deepEqual([box.tokens, (await box.json("route list")).length], [[DUMMY, "real-again"], 1]);
});

Deno.test("a login that Codex has made since is not overwritten, and ours is kept until there is room", async () => {
  await using box = new LoggedIn();
  await box.ok(TAKE);
  const other = box.read(box.write(FILE, '{"auth_mode": "apikey", "OPENAI_API_KEY": "sk-mine"}'));
  await box.says(TAKE, /holds another login/, 1);
  await box.says(GIVE, /stays in keyring:cordon\/codex-chatgpt-.*codex logout/);
  deepEqual([box.read(FILE), box.tokens[1]], [other, "real-refresh-0"]);
  box.write(FILE, `{"auth_mode": "apikey", "OPENAI_API_KEY": "sk-${DUMMY}"}`);
  await box.ok(TAKE);
  Deno.removeSync(box.path(FILE));
  await box.ok(GIVE);
  deepEqual(box.tokens, ["real-refresh-0"]);
});

Deno.test("a move that stopped before its route was written is named by doctor, and finished by setup", async () => {
  await using box = new LoggedIn();
  const config = box.read("cordon.toml");
  await box.ok(TAKE);
  box.write("cordon.toml", config);
  await box.says("doctor", /no route uses the ChatGPT login.*\n.*--chatgpt/, 1);
  await box.ok(TAKE);
  deepEqual([box.tokens, (await box.json("route list")).length], [[DUMMY, "real-refresh-0"], 1]);
});

Deno.test("the login follows a moved project, and stays with the original of a copy", async () => {
  await using box = new LoggedIn();
  await box.ok(TAKE);
  Deno.renameSync(box.dir, box.dir += "-moved");
  await box.ok("setup");
  const original = box.dir;
  await box.must(["cp", "-a", original, `${original}-copy`]);
  box.dir += "-copy";
  await box.says(GIVE, /stays with .*-moved\/cordon.toml/);
  deepEqual(box.tokens, [undefined, "real-refresh-0"]);
  box.dir = original;
  await box.ok(GIVE);
  deepEqual(box.tokens, ["real-refresh-0"]);
});

Deno.test("a login that a copy shares is neither replaced nor taken away without a yes", async () => {
  await using box = new LoggedIn();
  await box.ok(TAKE);
  await box.must(["cp", "-a", box.dir, `${box.dir}-copy`]);
  await box.ok("setup", { cwd: `${box.dir}-copy` });
  await box.says(GIVE, /nothing was changed: .* is used by .*-copy\/cordon.toml/, 1);
  box.write(FILE, authJson("real-again"));
  await box.says(TAKE, /nothing was changed: .* is used by .*-copy\/cordon.toml/, 1);
  deepEqual(box.tokens, ["real-again", "real-refresh-0"]);
  await box.says(`${TAKE} --yes`, /is used by .*-copy\/cordon.toml/);
  deepEqual(box.tokens, [DUMMY, "real-again"]);
});

Deno.test("a copy that logs in anew gets an entry of its own, and its route lets Codex's own token pass", async () => {
  await using box = new LoggedIn();
  await box.ok(TAKE);
  await box.must(["cp", "-a", box.dir, box.dir += "-copy"], { cwd: box.root });
  box.write(FILE, authJson("real-second"));
  await box.ok(`${TAKE} --yes`);
  deepEqual(box.tokens, [DUMMY, "real-refresh-0", "real-second"]);
  match(box.read("cordon.toml"), /keep_client_auth = true/);
});

Deno.test("a login that Codex renews while it is being stored stays with Codex", async () => {
  await using box = new LoggedIn();
  box.write("renewed", authJson("real-renewed"));
  Deno.renameSync(`${box.bin}/security`, `${box.bin}/inner`);
  box.write(`${box.bin}/security`, `#!/bin/sh\n[ "$1" = -i ] && cp renewed ${FILE}\nexec inner "$@"\n`, 0o755);
  await box.says(TAKE, /changed its login meanwhile/, 1);
  deepEqual(box.tokens, ["real-renewed"]);
});

Deno.test("--chatgpt with no login, or for another agent, changes nothing", async () => {
  await using box = new Sandbox();
  match((await box.cordon(TAKE)).stderr, /no ChatGPT login.*\n.*codex login.*--scope user/);
  equal((await box.cordon("setup claude-code --chatgpt")).code, 2);
  deepEqual(box.files(), {});
});

Deno.test("the move is offered on a terminal, and never made unasked", async () => {
  await using box = new LoggedIn();
  await box.says("setup codex", /--chatgpt` moves the login/);
  equal(box.read(FILE), box.original);
  const terminal = await openTerminal(box, [...box.command, "setup", "codex"]);
  await terminal.answer("Move Codex's ChatGPT login", "", "Left");
  await terminal.answer("Add Cordon's variables");
  await terminal.answer("Approve this config");
  await terminal.see(/\[exit 0\]/);
  deepEqual(box.tokens, [DUMMY, "real-refresh-0"]);
});
