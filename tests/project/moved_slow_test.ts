import { deepEqual, doesNotMatch, equal, match, notEqual, ok } from "node:assert/strict";
import { parseDotenv } from "../../lib/clients/dotenv.ts";
import { eventually } from "../support/programs.ts";
import { Rig } from "../support/proxy.ts";

const CLAUDE = ".claude/settings.local.json";
const AGENTS = {
  codex: (rig) => parseDotenv(rig.read(".codex/.env")),
  "claude-code": (rig) => JSON.parse(rig.read(CLAUDE)).env,
};

/** Each writes a config with one route. Setup's own gets a port that no other test has. */
const CONFIGS = {
  async "setup's config"(rig) {
    await rig.ok("setup");
    rig.write("cordon.toml", rig.read("cordon.toml").replace(/^listen = .*/m, `listen = ${rig.port}`));
    await rig.ok("route add --name api --host localhost --file key");
  },
  "a config with its own CA": (rig) => rig.configure({ routes: [rig.route()] }),
  "a CA named by its full path": (rig) =>
    rig.configure({
      routes: [rig.route()],
      tls: { ca_cert_path: rig.path("ca.pem"), ca_key_path: rig.path("key.pem") },
    }),
  "a YAML config with no TLS": (rig) =>
    rig.write("cordon.yaml", JSON.stringify({ listen: rig.port, routes: [rig.route()] })),
};

async function project(write = CONFIGS["a config with its own CA"], commands = ["setup"]) {
  const rig = await Rig.create();
  rig.api = rig.upstream(undefined, { plain: true });
  await write(rig);
  for (const command of commands) await rig.ok(command);
  return rig;
}

async function relocate(rig, how, name = "elsewhere") {
  const from = rig.dir;
  await rig.must([...how.split(" "), from, `${rig.root}/${name}`]);
  rig.dir = `${rig.root}/${name}`;
  return from;
}

/** The status of a routed request through a proxy URL. */
async function statusVia(rig, proxy) {
  const curl = ["curl", "-s", "-o", "/dev/null", "-w", "%{http_code}", "-x", proxy];
  return Number((await rig.exec([...curl, `http://localhost:${rig.api.port}/`])).stdout);
}

async function start(rig) {
  const { port } = await rig.json("status");
  await rig.start([], { port });
  return port;
}

for (const [kind, write] of Object.entries(CONFIGS)) {
  for (const [how, verb] of [["mv", "moved"], ["cp -a", "copied"]]) {
    Deno.test(`a ${verb} project with ${kind} stays closed and says so, with no agent to go by`, async () => {
      await using rig = await project(write);
      const from = await relocate(rig, how);
      const expected = new RegExp(`${verb} from ${from} [^]*cordon setup`);
      const commands = kind === "setup's config"
        ? ["env", "run -- true", "status", "doctor", "token list", "start"]
        : ["run -- true"];
      for (const command of commands) {
        const { code, stdout, stderr } = await rig.cordon(command);
        notEqual(code, 0, command);
        match(stdout + stderr, expected, command);
      }
      if (kind === "setup's config") await rig.ok("logs --json");
      await rig.ok("setup");
      match((await rig.json("env")).HTTPS_PROXY, /^http:\/\/elsewhere-\w+:cordon_/);
    });
  }
}

Deno.test("one setup mends a moved project and its agents, though the old proxy still runs, and again on its return", async () => {
  await using rig = await project(CONFIGS["setup's config"], []);
  const original = rig.read(rig.write(CLAUDE, '{"n": 1.0}'));
  for (const command of ["setup codex", "setup claude-code", "approve --yes"]) await rig.ok(command);
  const old = await rig.start();
  await relocate(rig, "mv");
  match((await rig.cordon("setup")).stderr, /Moved .*\n.*Stopped/);
  await eventually(() => old.ended);
  equal(await start(rig), rig.port);
  for (const read of Object.values(AGENTS)) equal(await statusVia(rig, read(rig).HTTPS_PROXY), 200);
  equal(await statusVia(rig, `http://127.0.0.1:${rig.port}`), 407);
  await rig.ok("doctor");
  await rig.ok("stop");

  const approved = rig.read("cordon.toml");
  rig.write("cordon.toml", approved.replace("localhost", "other.test"));
  match((await rig.cordon("start")).stderr, /changed since it was approved/);
  rig.write("cordon.toml", approved);

  await relocate(rig, "mv", "project");
  rig.write("cordon.toml", approved.replace("/elsewhere/", "/project/"));
  match((await rig.cordon("doctor")).stdout, /✗ agents .*set up for another folder/);
  await rig.ok("setup");
  await start(rig);
  for (const read of Object.values(AGENTS)) equal(await statusVia(rig, read(rig).HTTPS_PROXY), 200);
  for (const agent of Object.keys(AGENTS)) await rig.ok(`integration disable ${agent}`);
  deepEqual([rig.exists(".codex"), Object.values(rig.files(rig.path(".claude")))], [false, [original]]);
});

Deno.test("a mended copy runs beside its original, and neither takes the other's tokens", async () => {
  await using rig = await project(CONFIGS["setup's config"], ["setup codex", "setup claude-code"]);
  await rig.start();
  const from = await relocate(rig, "cp -a");
  // The copy now holds a token that no record knows.
  await rig.ok("token rotate --all", { cwd: from });
  const originals = rig.files(from);
  await rig.ok("setup codex");
  const port = await start(rig);
  const copy = Object.values(AGENTS).map((read) => read(rig).HTTPS_PROXY);
  notEqual(
    /audit.*\npath = .*/.exec(rig.read("cordon.toml"))[0],
    /audit.*\npath = .*/.exec(rig.read(`${from}/cordon.toml`))[0],
  );
  await rig.ok("doctor");
  for (const proxy of copy) {
    deepEqual([await statusVia(rig, proxy), await statusVia(rig, proxy.replace(/\d+$/, rig.port))], [200, 407]);
  }
  for (const agent of Object.keys(AGENTS)) await rig.ok(`integration disable ${agent}`);
  deepEqual([rig.exists(".codex"), rig.exists(".claude"), rig.files(from)], [false, false, originals]);

  rig.dir = from;
  const { HTTPS_PROXY: proxy } = AGENTS.codex(rig);
  deepEqual([await statusVia(rig, proxy), await statusVia(rig, proxy.replace(/\d+$/, port))], [200, 407]);
});

Deno.test("a link at the old place, another port, a second config and a revoked token do not get lost in a move", async () => {
  await using rig = await project(undefined, ["setup codex", "token revoke codex"]);
  const from = await relocate(rig, "mv");
  Deno.symlinkSync(rig.dir, from);
  rig.configure({ listen: rig.port + 1, routes: [rig.route({ name: "renamed" })] });
  rig.write("second.toml", `listen = ${rig.port + 2}\n`);
  for (const line of ["env", "env --config second.toml"]) match((await rig.cordon(line)).stderr, /moved from/);
  match((await rig.cordon("setup")).stderr, /codex has no token/);
  deepEqual((await rig.json("token list")).map(({ name }) => name), ["default"]);
});

Deno.test("settings from another machine are taken over, and leave nothing of Cordon's behind", async () => {
  await using rig = await project(undefined, []);
  rig.write(CLAUDE, '{"env": {"MINE": "1"}}');
  for (const agent of Object.keys(AGENTS)) await rig.ok(`setup ${agent}`);
  Deno.removeSync(`${rig.home}/.config/cordon`, { recursive: true });
  await relocate(rig, "mv");
  await rig.ok("setup");
  await start(rig);
  for (const read of Object.values(AGENTS)) equal(await statusVia(rig, read(rig).HTTPS_PROXY), 200);
  for (const agent of Object.keys(AGENTS)) await rig.ok(`integration disable ${agent}`);
  deepEqual([rig.read(CLAUDE), rig.exists(".codex/.env")], ['{"env": {"MINE": "1"}}', false]);
});

Deno.test("a config that never had tokens stays open, whatever it has in common with one that does", async () => {
  await using rig = await project(undefined, ["setup --no-token"]);
  const isOpen = async (why) => doesNotMatch(await rig.ok("env"), /cordon_/, why);
  await relocate(rig, "mv");
  await isOpen("it was moved");
  const original = await relocate(rig, "cp -a", "copy");
  await rig.ok("setup");
  rig.dir = original;
  await isOpen("its copy was given tokens");

  Deno.removeSync(`${rig.root}/copy`, { recursive: true });
  Deno.mkdirSync(rig.dir = `${rig.root}/unrelated`);
  rig.configure({ routes: [rig.route()] });
  await isOpen("a deleted project had its port");
});

Deno.test("a change that was never approved does not run because the project has moved", async () => {
  await using rig = await project(undefined, ["setup", "approve --yes"]);
  const secret = { source: "command", argv: ["touch", `${rig.root}/ran`] };
  rig.configure({ routes: [rig.route({ auth: { type: "bearer", secret } })] });
  await relocate(rig, "mv");
  match((await rig.cordon("doctor")).stdout, /moved from [^]*cordon setup/);
  match((await rig.cordon("setup")).stderr, /changed since it was approved/);
  equal(rig.exists(`${rig.root}/ran`), false);
  for (const command of ["approve --yes", "setup", "env"]) await rig.ok(command);
});

Deno.test("a moved project may choose to do without tokens", async () => {
  await using rig = await project(undefined, ["setup codex"]);
  await relocate(rig, "mv");
  await rig.ok("setup --no-token");
  await rig.start();
  equal(await statusVia(rig, AGENTS.codex(rig).HTTPS_PROXY), 200);
  equal(AGENTS.codex(rig).HTTPS_PROXY, `http://127.0.0.1:${rig.port}`);
});

Deno.test("doctor fails wherever an agent would get 407, and its fix cures that", async () => {
  await using rig = await project(undefined, ["setup codex"]);
  await rig.start();
  const change = (from, to) => rig.write(".codex/.env", rig.read(".codex/.env").replace(from, to));
  const faults = [
    ["codex", () => change(/^https_proxy="http:\/\/project/m, 'https_proxy="http://other')],
    ["codex", () => rig.ok("token revoke codex")],
    ["codex", () => Deno.removeSync(`${rig.state}/tokens.toml`)],
    ["claude-code", () => rig.write(CLAUDE, `{"env": {"https_proxy": "http://localhost:${rig.port}"}}`)],
  ];
  for (const [agent, spoil] of faults) {
    await spoil();
    const { findings } = await rig.json("doctor");
    const fix = findings.find(({ status }) => status === "fail")?.fix;
    ok(fix, `${spoil}`);
    await rig.ok(/`cordon (.*)`/.exec(fix)[1]);
    equal(await statusVia(rig, AGENTS[agent](rig).https_proxy), 200, `${spoil}`);
  }
});
