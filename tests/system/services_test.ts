import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { systemd } from "../../lib/system/systemd.ts";
import { background } from "../support/programs.ts";
import { Sandbox } from "../support/sandbox.ts";

const AWKWARD = { project: `a "b' $HOME %h <é>&\\ `, home: "ho me %z" };
const OP_ROUTE = "route add openai --vault V --item I --field f";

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
  box.fake("systemctl", "op");
  box.configure();
  await box.ok(OP_ROUTE);
  await box.ok("service install --name api", { env: { OP_SERVICE_ACCOUNT_TOKEN: "ops_secret" } });
  const file = `${box.home}/.config/systemd/user/cordon-api.service`;
  const parsed = await verify(box, file);
  ok(parsed.includes(`WorkingDirectory: ${box.dir}\n`), parsed);
  ok(parsed.includes(`Environment: PATH=${box.bin}:`));
  match(parsed, /Command Line: \/.* start --config .*a \\"b' \\\$\\\$HOME %h <é>&\\\\ \/cordon.toml/);
  match(parsed, /RestartSec: 10min/);
  doesNotMatch(box.read(file), /ops_secret/);
  equal((await box.json("status list"))[0].service, "api");

  const active = () => box.exists(`${box.home}/cordon-api.service.active`);
  ok(active());
  await box.ok("service stop api");
  ok(!active());
  await box.ok("service start");
  await box.ok("service install");
  equal(box.callsTo("systemctl").at(-1)[1], "restart");
  equal((await box.json("status", { cwd: "/" })).service, "api");
  await box.ok("service uninstall", { cwd: "/" });
  deepEqual([active(), box.exists(file), (await box.json("status list"))[0].service], [false, false, null]);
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
  box.fake("systemctl");
  box.configure();
  await box.ok("setup codex");
  box.write(`${box.home}/no-bus`, "");
  match((await box.cordon("service install")).stderr, /Failed to connect to bus/);
  deepEqual([box.exists(`${box.home}/.config/systemd`), (await box.json("status")).service], [false, null]);
  equal((await box.cordon("service install ../x")).code, 2);

  Deno.removeSync(`${box.home}/no-bus`);
  await box.ok("service install");
  await box.ok("service stop codex");
  match(box.callsTo("systemctl").at(-1).join(" "), /stop cordon-project-\w{8}\.service/);
  // The unit's own command line, with only its own environment, must bring the proxy up.
  const unit = Object.values(box.files(`${box.home}/.config/systemd`))[0];
  const quoted = (pattern) => [...unit.match(pattern).join(" ").matchAll(/"([^"]*)"/g)].map(([, word]) => word);
  const env = Object.fromEntries(quoted(/^Environment=.*/gm).map((pair) => pair.split("=")));
  box.cleanup.use(background(quoted(/^ExecStart=.*/gm), { cwd: "/", env: { HOME: box.home, ...env } }));
  await box.ok("wait");
});

Deno.test("a launchd agent passes a plist parser, and survives launchctl's races", async () => {
  await using box = new Sandbox(AWKWARD);
  box.pretendMacos();
  box.fake("launchctl", "op");
  box.configure();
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
    loaded.push(box.exists(`${box.home}/cordon.api.loaded`));
  }
  deepEqual([loaded, box.exists(file)], [[true, false, false, true, true, false], false]);
});
