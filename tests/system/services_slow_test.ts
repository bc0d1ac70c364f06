import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { systemd } from "../../lib/system/systemd.ts";
import { usesLan } from "../../lib/system/service_check.ts";
import { isListening } from "../support/programs.ts";
import { Sandbox } from "../support/sandbox.ts";

const AWKWARD = { project: `a "b' $HOME %h <é>&\\ `, home: "ho me %z" };
const OP_ROUTE = "route add openai --vault V --item I --field f";

const fileRoute = (host) => ({
  name: "api",
  match: { host },
  auth: { type: "bearer", secret: { source: "file", path: "key" } },
});

/** Gives a sandbox a service manager, and an op with the secret of OP_ROUTE. */
function prepare(box, config = {}) {
  box.fake("service_manager", "op");
  for (const name of ["launchctl", "systemctl", "journalctl"]) {
    Deno.symlinkSync("service_manager", `${box.bin}/${name}`);
  }
  box.write(`${box.home}/op.json`, JSON.stringify({ vaults: { V: { I: [{ label: "f", value: "key" }] } } }));
  box.configure(config);
}

/** What systemd's own parser makes of a unit. */
async function verify(box, file) {
  const env = { XDG_RUNTIME_DIR: box.root, SYSTEMD_LOG_LEVEL: "debug" };
  const { code, stdout, stderr } = await box.exec([
    "systemd-analyze",
    "--user",
    "--recursive-errors=no",
    "verify",
    file,
  ], { env });
  equal(code, 0, stderr);
  return stdout;
}

Deno.test("a systemd unit passes systemd's parser, finds op, and restarts slowly", async () => {
  await using box = new Sandbox(AWKWARD);
  prepare(box);
  await box.ok(OP_ROUTE);
  const { stderr } = await box.cordon("service install --name api", {
    env: { OP_SERVICE_ACCOUNT_TOKEN: "ops_secret" },
  });
  match(stderr, /restarted after 10 minutes, to spare 1Password.*and it answers/s);
  const file = `${box.home}/.config/systemd/user/cordon-api.service`;
  const parsed = await verify(box, file);
  ok(parsed.includes(`WorkingDirectory: ${box.dir}\n`), parsed);
  ok(parsed.includes(`Environment: PATH=${box.bin}:`));
  match(parsed, /Command Line: \/.* start --config .*a \\"b' \\\$\\\$HOME %h <é>&\\\\ \/cordon.toml/);
  match(parsed, /RestartSec: 10min/);
  doesNotMatch(box.read(file), /ops_secret/);
  equal((await box.json("status list"))[0].service, "api");

  const active = () => isListening(box.port);
  ok(await active());
  await box.ok("service stop api");
  ok(!await active());
  await box.ok("service start");
  await box.ok("service install");
  ok(box.callsTo("systemctl").some(([, verb]) => verb === "restart"));
  equal((await box.json("status", { cwd: "/" })).service, "api");
  await box.ok("service uninstall", { cwd: "/" });
  deepEqual([await active(), box.exists(file), (await box.json("status list"))[0].service], [false, false, null]);
});

Deno.test("a program whose path systemd would refuse is run through sh", async () => {
  await using box = new Sandbox();
  const unit = systemd.render({
    name: "x",
    argv: [`/opt/it's/cordon`, "start"],
    folder: "/",
    env: { A: 'b "%c"' },
    restartSeconds: 1,
  });
  match(
    await verify(box, box.write("x.service", unit)),
    /Environment: A=b "%c"\n.*Command Line: \/bin\/sh .*it's\/cordon/s,
  );
});

Deno.test("a service that cannot be installed leaves nothing behind, and an agent's name finds its service", async () => {
  await using box = new Sandbox();
  prepare(box);
  await box.ok("setup codex");
  box.write(`${box.home}/no-bus`, "");
  match((await box.cordon("service install")).stderr, /Failed to connect to bus/);
  deepEqual([box.exists(`${box.home}/.config/systemd`), (await box.json("status")).service], [false, null]);
  equal((await box.cordon("service install ../x")).code, 2);

  Deno.removeSync(`${box.home}/no-bus`);
  await box.ok("service install");
  await box.ok("service stop codex");
  match(box.callsTo("systemctl").at(-1).join(" "), /stop cordon-project-\w{8}\.service/);

  await box.start();
  for (const verb of ["start", "install"]) match((await box.cordon(`service ${verb}`)).stderr, /already running/);
});

Deno.test("a launchd agent passes a plist parser, and survives launchctl's races", async () => {
  await using box = new Sandbox(AWKWARD);
  box.pretendMacos();
  prepare(box);
  await box.ok(OP_ROUTE);
  await box.ok("service install api");
  const file = `${box.home}/Library/LaunchAgents/cordon.api.plist`;
  const read = "import json, plistlib, sys; print(json.dumps(plistlib.load(open(sys.argv[1], 'rb'))))";
  const plist = JSON.parse(await box.must(["python3", "-c", read, file]));
  deepEqual(plist.ProgramArguments.slice(-3), ["start", "--config", box.path("cordon.toml")]);
  deepEqual([plist.KeepAlive, plist.ThrottleInterval, plist.WorkingDirectory], [
    { SuccessfulExit: false },
    600,
    box.dir,
  ]);
  ok(plist.EnvironmentVariables.PATH.startsWith(box.bin) && box.exists(plist.StandardErrorPath.replace(/[^/]*$/, "")));

  const loaded = [];
  for (const verb of ["install", "stop", "stop", "start", "start", "uninstall"]) {
    await box.ok(`service ${verb} api`);
    loaded.push(await isListening(box.port));
  }
  deepEqual([loaded, box.exists(file)], [[true, false, false, true, true, false], false]);
});

for (const system of ["Linux", "macOS"]) {
  Deno.test(`on ${system}, a service that ends is reported with its log, and starts at once when mended`, async () => {
    await using box = new Sandbox({ project: "home/Documents" });
    if (system === "macOS") box.pretendMacos();
    prepare(box, { routes: [fileRoute("nas.local")] });
    for (const verb of ["install", "install", "start"]) {
      const { code, stderr } = await box.cordon(`service ${verb} api`);
      equal(code, 1);
      match(stderr, /ended before it answered.*the file does not exist.*`cordon service start api`/s);
      equal(/restarted after 30 s/.test(stderr), verb === "install");
      equal(stderr.includes(`deny a service ${box.home}/Documents, where`), system === "macOS");
    }
    box.write("key", "value");
    const { stderr } = await box.cordon("service start api");
    match(stderr, /and it answers/);
    equal(/Local Network/.test(stderr), system === "macOS");
    ok(await isListening(box.port));
    await box.ok("service uninstall api");
  });
}

Deno.test("a service that lacks its variables or is still starting is installed with a warning", async () => {
  await using box = new Sandbox();
  const withSecret = (secret) => ({ routes: [{ ...fileRoute("a.test"), auth: { type: "bearer", secret } }] });
  const install = async (...flags) => {
    const { code, stderr } = await box.cordon(["service", "install", ...flags], { env: { MY_KEY: "value" } });
    equal(code, 0, stderr);
    return stderr;
  };
  prepare(box, withSecret({ source: "env", name: "MY_KEY" }));
  match(await install(), /warning: \S+ ended before it answered.*not set/s);
  equal((await box.cordon("service start")).code, 1);
  box.write(`${box.home}/service-env`, JSON.stringify({ MY_KEY: "value" }));
  await box.ok("service start");

  box.configure(withSecret({ source: "command", argv: ["sleep", "60"] }));
  match(await install("--timeout", "0.5"), /warning: \S+ does not answer after 0.5 s/);
  await box.ok("service uninstall");
});

Deno.test("hosts on the local network are told from others", () => {
  const onLan = (host) => usesLan({ routes: [fileRoute(host)], listeners: [] });
  const lan = ["10.0.0.5", "192.168.1.2", "172.31.0.1", "fd12::1", "nas", "nas.local"];
  const others = ["localhost", "127.0.0.1", "172.32.0.1", "10.example.com", "api.github.com", "::1"];
  deepEqual([...lan, ...others].filter(onLan), lan);
});
