import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { loadConfig } from "../../mod.ts";
import { Rig } from "../support/proxy.ts";
import { Sandbox } from "../support/sandbox.ts";

const warningsOf = async (box, options = {}, scope = "project") =>
  (await box.json(`doctor --scope ${scope}`, options)).findings
    .filter(({ check, status }) => check === "agents" && status !== "ok");

Deno.test("a CODEX_CA_CERTIFICATE of the user's is warned of, and the fix keeps its roots", async () => {
  await using rig = await Rig.create();
  const env = { CODEX_CA_CERTIFICATE: rig.path("upstream-ca.pem") };
  match((await rig.cordon("setup codex", { env })).stderr, /CODEX_CA_CERTIFICATE outranks/);
  const [{ fix }] = await warningsOf(rig, { env });
  const bundle = /export CODEX_CA_CERTIFICATE=(\S+)`/.exec(fix)[1];
  ok(rig.read(bundle).includes(rig.read("upstream-ca.pem")));
  deepEqual(await warningsOf(rig, { env: { CODEX_CA_CERTIFICATE: bundle } }), []);
});

Deno.test("whatever else takes Codex past its settings is warned of", async () => {
  await using box = new Sandbox();
  await box.ok("setup codex");
  box.write(
    ".codex/config.toml",
    'cli_auth_credentials_store = "keyring"\n[shell_environment_policy]\ninherit = "core"',
  );
  box.write(".codex/.env", `${box.read(".codex/.env")}NO_PROXY=*\n`);
  const said = JSON.stringify(await warningsOf(box, { env: { CODEX_HOME: box.home, CODEX_API_KEY: "sk-mine" } }));
  for (const cause of [/cli_auth/, /shell_environment/, /Cordon's NO_PROXY/, /CODEX_HOME=/, /CODEX_API_KEY/]) {
    match(said, cause);
  }
  doesNotMatch(said, /sk-mine/);
});

Deno.test("Claude Code settings that outrank ours are warned of: the git root's, a main checkout's, a project's", async () => {
  await using box = new Sandbox();
  const root = box.dir;
  const git = "git init -q && git -c user.name=a -c user.email=a@b commit -q --allow-empty -m m";
  await box.must(["sh", "-c", `${git} && git worktree add -q ../tree && mkdir sub`]);
  await box.ok("setup claude-code");
  deepEqual(await warningsOf(box), []);
  const outranks = new RegExp(`${root}/.claude/settings.local.json outranks .* and sets HTTPS_PROXY`);
  match((await box.cordon("setup claude-code --scope user")).stderr, outranks);
  match((await box.cordon("setup claude-code", { cwd: `${box.root}/tree` })).stderr, outranks);
  const sub = { cwd: `${root}/sub` };
  const { stderr } = await box.cordon("setup claude-code", sub);
  match(stderr, outranks);
  ok(stderr.includes(`hides ${root}/cordon.toml`) && box.exists("sub/cordon.toml"));
  match((await warningsOf(box, sub))[0].message, outranks);
  await box.ok("integration disable claude-code");
  deepEqual(await warningsOf(box, sub), []);
});

Deno.test("another proxy is noticed, its password is not shown, and the table that is given loads", async () => {
  await using box = new Sandbox();
  const env = {
    HTTPS_PROXY: "http://CORP%5Cme:12/hunter2@proxy.corp.test:3128/",
    NO_PROXY: ".corp.test,10.0.0.0/8,*,::1",
  };
  const { stderr } = await box.cordon("setup", { env });
  match(stderr, /HTTPS_PROXY in this environment names another proxy[^]*\[upstream_proxy\]/);
  const [{ fix }] = await warningsOf(box, { env });
  doesNotMatch(stderr + fix, /hunter2|12\//);
  const own = (await box.json("env")).HTTPS_PROXY;
  deepEqual(await warningsOf(box, { env: { HTTPS_PROXY: own } }), []);

  box.write("cordon.toml", box.read("cordon.toml") + fix.split("\n").slice(1, -1).join("\n"));
  deepEqual(JSON.parse(JSON.stringify((await loadConfig(box.path("cordon.toml"))).upstream_proxy)), {
    url: "http://proxy.corp.test:3128",
    username: "CORP\\me",
    secret: { source: "keyring", service: "cordon", account: "upstream-proxy" },
    except: ["corp.test", "*.corp.test", "10.0.0.0/8"],
  });
  doesNotMatch((await box.cordon("setup", { env })).stderr, /another proxy/);
});

Deno.test("a proxy in an agent's own settings is noticed too, of whatever kind", async () => {
  await using box = new Sandbox();
  box.write(".codex/.env", "https_proxy=hunter2@proxy.corp.test:8080\n");
  box.write(".claude/settings.local.json", '{"env": {"HTTPS_PROXY": "socks5://a:hunter2@proxy.corp.test"}}');
  const claude = (await box.cordon("setup claude-code")).stderr;
  match(claude, /settings.local.json names another proxy.*No other kind works/);
  await box.ok("integration disable claude-code");
  const codex = (await box.cordon("setup codex")).stderr;
  match(codex, /\.env names another proxy[^]*url = "http:\/\/proxy.corp.test:8080"/);
  doesNotMatch(claude + codex, /hunter2/);
});

Deno.test("the advice for a config with TLS off turns it on", async () => {
  await using box = new Sandbox();
  box.write("cordon.yaml", `listen: ${box.port}\n`);
  const line = /Put `(.*?)` on a line/.exec((await box.cordon("setup codex")).stderr)[1];
  box.write("cordon.yaml", `listen: ${box.port}\n${line}\n`);
  await box.ok("setup");
  match(box.read(".codex/.env"), /^SSL_CERT_FILE=/m);

  box.write("other.toml", `listen = ${box.port}\n[tls]\nenabled = false\n`);
  match((await box.cordon("setup --config other.toml")).stderr, /Set `enabled = true` under \[tls\]/);
  box.write("other.toml", box.read("other.toml").replace("false", "true"));
  equal((await loadConfig(box.path("other.toml"))).tls.enabled, true);
});

Deno.test("token rotate --all takes no name", async () => {
  await using box = new Sandbox();
  equal((await box.cordon("token rotate --all codex")).code, 2);
});
