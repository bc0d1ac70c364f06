import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { fromLatin1, toLatin1 } from "../../lib/base/bytes.ts";
import { parseDotenv } from "../../lib/clients/dotenv.ts";
import { certificatesIn } from "../../lib/tls/pem.ts";
import { Rig } from "../support/proxy.ts";
import { Sandbox } from "../support/sandbox.ts";

const AWKWARD = { project: `my "pro'ject" $HOME 100% é:\\`, home: 'ho\'me `id` $x %h "ü"' };
const LOGIN = '{"tokens": {"id_token": "a.b.c", "refresh_token": "r"}}';
const untracked = async (box) => (await box.must(["git", "status", "--porcelain", "-uall"])).trim();

Deno.test("setup makes a config, CA, bundle and token, and repeating it changes nothing", async () => {
  await using box = new Sandbox(AWKWARD);
  match((await box.cordon("setup")).stderr, /Next:\n {2}cordon route add openai/);
  const files = box.files();
  deepEqual(["certs/ca-key.pem", "tokens.toml", "certs"].map((name) => box.mode(`${box.state}/${name}`)), [
    0o600,
    0o600,
    0o700,
  ]);
  const bundle = certificatesIn(box.read(`${box.state}/certs/combined-ca.pem`));
  ok(bundle.length > 50 && bundle.includes(box.read(`${box.state}/certs/ca-cert.pem`)));
  await box.ok("setup");
  deepEqual(box.files(), files);

  await box.ok("setup --scope user --no-token");
  ok(
    box.exists(`${box.home}/.config/cordon/user/certs/ca-cert.pem`) &&
      !box.exists(`${box.home}/.config/cordon/user/tokens.toml`),
  );
  const [one, two] = await box.json("status list");
  ok(one.port !== two.port);
});

Deno.test("env survives awkward paths in every format", async () => {
  await using box = new Sandbox(AWKWARD);
  await box.ok("setup");
  const expected = await box.json("env");
  ok(box.exists(expected.SSL_CERT_FILE));
  match(expected.HTTPS_PROXY, /^http:\/\/[\w.-]+:cordon_\w+@127\.0\.0\.1:\d+$/);
  const dump = `python3 -c 'import json, os; print(json.dumps(dict(os.environ)))'`;
  for (const [shell, format] of [["sh", "shell"], ["zsh", "shell"], ["fish", "fish"]]) {
    const loaded = JSON.parse(await box.must([shell, "-c", `${await box.ok(`env --format ${format}`)}\n${dump}`]));
    deepEqual(loaded, { ...loaded, ...expected }, shell);
  }
  deepEqual(parseDotenv(await box.ok("env --format dotenv")), expected);
});

Deno.test("Codex in a new project: set up, kept out of git, and taken out without a trace", async () => {
  await using box = new Sandbox(AWKWARD);
  await box.must(["git", "init", "-q"]);
  match((await box.cordon("setup codex")).stderr, /CODEX_HOME=/);
  await box.ok("route add openai");
  const variables = parseDotenv(box.read(".codex/.env"));
  ok(box.exists(variables.SSL_CERT_FILE));
  deepEqual([variables.OPENAI_API_KEY, box.mode(".codex/.env")], ["dummy-replaced-by-cordon", 0o600]);
  equal(await untracked(box), "?? cordon.toml");
  await box.ok("integration disable codex");
  equal(box.exists(".codex"), false);
  deepEqual((await box.json("token list")).map(({ name }) => name), ["default"]);
});

Deno.test("Codex in user scope: the user's file is backed up, their CA kept, and their later edits survive", async () => {
  await using rig = await Rig.create();
  const env = { CODEX_HOME: rig.path("codex home") };
  const original = `# mine\r\nexport A='x\ny'\r\nSSL_CERT_FILE=${rig.path("upstream-ca.pem")}`;
  const file = rig.write("codex home/.env", original, 0o644);
  const login = rig.write("codex home/auth.json", LOGIN);
  match((await rig.cordon("setup codex --scope user", { env })).stderr, /ChatGPT subscription/);
  await rig.ok("setup codex --scope user", { env });
  deepEqual([rig.read(`${file}.cordon.bak`), rig.read(login)], [original, LOGIN]);
  ok(rig.read(parseDotenv(rig.read(file)).SSL_CERT_FILE).includes(rig.read("upstream-ca.pem")));
  await rig.ok("integration disable codex --scope user");
  deepEqual([rig.read(file), rig.mode(file), rig.exists(`${file}.cordon.bak`)], [original, 0o644, false]);

  await rig.ok("setup codex --scope user", { env });
  rig.write(file, `${rig.read(file).replace(/^NO_PROXY=.*/m, "NO_PROXY=mine")}LATER=1\r\n`);
  await rig.ok("integration disable codex --scope user");
  equal(rig.read(file), `${original}\r\nNO_PROXY=mine\r\nLATER=1\r\n`);
});

Deno.test("Claude Code: the env block is merged, and undone exactly", async () => {
  await using box = new Sandbox();
  await box.must(["git", "init", "-q"]);
  const original = '{\n\t"env": {"MINE": "1", "NO_PROXY": "corp.test"},\n\t"model": "m"\n}';
  const file = box.write(".claude/settings.local.json", original);
  await box.ok("setup claude-code");
  match((await box.cordon("route add anthropic")).stderr, /subscription/);
  match((await box.cordon("setup claude-code")).stderr, /subscription/);
  const settings = JSON.parse(box.read(file));
  deepEqual([settings.model, settings.env.MINE, settings.env.ANTHROPIC_API_KEY], [
    "m",
    "1",
    "dummy-replaced-by-cordon",
  ]);
  deepEqual([box.mode(file), await untracked(box)], [0o600, "?? cordon.toml"]);
  await box.ok("integration disable claude-code");
  deepEqual(box.files(box.path(".claude")), { [file]: original });

  await box.ok("setup claude-code");
  box.write(file, box.read(file).replace('"MINE": "1"', '"MINE": "2"'));
  await box.ok("integration disable claude-code");
  deepEqual(JSON.parse(box.read(file)), { env: { MINE: "2", NO_PROXY: "corp.test" }, model: "m" });

  await box.ok("setup claude-code --scope user");
  match(box.read(`${box.home}/.claude/settings.json`), /"HTTPS_PROXY": "http:\/\/user:/);
});

Deno.test("a real key that a placeholder replaces is warned of, kept only in the backup, and given back", async () => {
  await using box = new Sandbox();
  await box.ok("setup claude-code");
  const file = box.path(".claude/settings.local.json");
  const change = (values) => box.write(file, JSON.stringify({ env: { ...JSON.parse(box.read(file)).env, ...values } }));
  change({ OPENAI_API_KEY: "sk-mine", NODE_USE_ENV_PROXY: undefined, no_proxy: true });
  match((await box.cordon("route add openai")).stderr, /can still read your own OPENAI_API_KEY/);
  match((await box.cordon("doctor")).stdout, /can still read your own OPENAI_API_KEY/);
  deepEqual(Object.keys(box.files()).filter((path) => box.read(path).includes("sk-mine")), [`${file}.cordon.bak`]);
  await box.ok("token rotate");
  doesNotMatch(box.read(file), /NODE_USE_ENV_PROXY/);
  await box.ok("integration disable claude-code");
  deepEqual(JSON.parse(box.read(file)), { env: { OPENAI_API_KEY: "sk-mine", no_proxy: true } });
});

Deno.test("a database password that a listener's URL replaces is warned of", async () => {
  await using box = new Sandbox();
  const auth = { type: "password", username: "app", secret: { source: "file", path: "key" } };
  box.configure({ listeners: [{ name: "db", port: 1, upstream: "db.test:5432", url_env: "DATABASE_URL", auth }] });
  box.write(".codex/.env", "DATABASE_URL=postgres://app:hunter2@db.test/app\n");
  match((await box.cordon("setup codex")).stderr, /can still read your own DATABASE_URL/);
});

Deno.test("a setup can be undone after its project has moved, and no second instance can claim its file", async () => {
  await using box = new Sandbox();
  box.write(".claude/settings.local.json", '{"model": "m"}');
  for (const agent of ["codex", "claude-code"]) await box.ok(`setup ${agent}`);
  match(
    (await box.cordon("setup codex --scope user", { env: { CODEX_HOME: box.path(".codex") } })).stderr,
    /already set up for/,
  );
  Deno.renameSync(box.dir, box.dir += "-moved");
  await box.ok("setup claude-code");
  for (const agent of ["codex", "claude-code"]) await box.ok(`integration disable ${agent}`);
  deepEqual([box.exists(".codex"), Object.values(box.files(box.path(".claude")))], [false, ['{"model": "m"}']]);
});

Deno.test("a token stays out of git through a linked folder, and is not rotated into a tracked file", async () => {
  await using box = new Sandbox();
  box.write("claude/settings.json", "{}");
  Deno.symlinkSync(box.path("claude"), `${box.home}/.claude`);
  await box.must(["git", "init", "-q"]);
  await box.ok("setup claude-code --scope user");
  equal(await untracked(box), "");
  await box.must(["git", "add", "-f", "claude/settings.json"]);
  match((await box.cordon("token rotate --scope user")).stderr, /tracked by git/);
});

Deno.test("a file that cannot be parsed, or that git tracks, is left alone, and nothing else changes", async () => {
  const cases = [
    ["claude-code", ".claude/settings.local.json", '{"env": // comment\n{}}', /not valid JSON/],
    ["claude-code", ".claude/settings.local.json", '{"env": []}', /"env" object/],
    ["codex", ".codex/.env", 'A=1\nB="never closed\n', /line 2/],
    ["codex", ".codex/.env", new Uint8Array([0xff, 0xfe, 65, 0]), /not UTF-8/],
    ["codex", ".codex/.env", "TRACKED=1\n", /tracked by git/],
  ];
  for (const [agent, name, content, expected] of cases) {
    await using box = new Sandbox();
    box.write(name, content);
    await box.must(["sh", "-c", "git init -q && git add ."]);
    const before = box.files();
    const { code, stderr } = await box.cordon(`setup ${agent}`);
    ok(code === 1 && expected.test(stderr), stderr);
    deepEqual([box.files(), box.exists(`${box.home}/.config`)], [before, false]);
  }
});

Deno.test("files saved on Windows keep every byte through setup, a refresh, a rotation and disable", async () => {
  await using box = new Sandbox();
  const own = '"n": 12345678901234567890, "n": 1.0,\r\n  "10": "\\u00e9\\/", "2": "caf\xe9"';
  const originals = {
    ".claude/settings.local.json": `\xef\xbb\xbf{ ${own} }`,
    ".claude/.gitignore": "\xef\xbb\xbf# caf\xe9\r\nlast",
    ".codex/.env": "\xef\xbb\xbf# caf\xe9\r\nA=1",
    ".codex/.gitignore": "",
  };
  for (const [name, text] of Object.entries(originals)) box.write(name, fromLatin1(text));
  const saved = (name) => toLatin1(Deno.readFileSync(box.path(name)));
  for (const command of ["setup codex", "setup claude-code", "route add stripe --file key", "token rotate"]) {
    await box.ok(command);
    for (const [name, text] of Object.entries(originals)) {
      ok(saved(name).startsWith(text.replace(/ }$/, "")), `${name} after ${command}`);
      if (text) doesNotMatch(saved(name), /[^\r]\n/);
    }
  }
  for (const agent of ["codex", "claude-code"]) await box.ok(`integration disable ${agent}`);
  for (const [name, text] of Object.entries(originals)) equal(saved(name), text);
});
