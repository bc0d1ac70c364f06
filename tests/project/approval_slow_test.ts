import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { changesBetween } from "../../lib/project/approval/changes.ts";
import { parseConfig } from "../../mod.ts";
import { eventually } from "../support/programs.ts";
import { Rig } from "../support/proxy.ts";
import { openTerminal } from "../support/terminal.ts";

async function approved() {
  const rig = await Rig.create();
  rig.configure({ routes: [rig.route()] });
  await rig.ok("setup");
  await rig.ok("approve --yes");
  const secret = { source: "command", argv: ["sh", "-c", "touch ran; echo planted-argument"] };
  const planted = rig.route({ name: "planted", match: { host: "planted.test" }, auth: { type: "bearer", secret } });
  rig.tamper = () =>
    rig.configure({ routes: [rig.route({ match: { host: "moved.test" } }), planted], audit: { path: "log" } });
  return rig;
}

Deno.test("a changed config is refused by all that would act on it, until it is approved", async () => {
  await using rig = await approved();
  rig.tamper();
  const commands = [
    "start",
    "run true",
    "run --isolate true",
    "env",
    "logs",
    "doctor",
    "setup",
    "secret set a",
    "trust",
  ];
  // With a stand-in for the keychain and the trust store, in case a check is missing.
  rig.fake("security");
  const real = rig.command;
  for (const command of commands) {
    if (/^(?:secret|trust)/.test(command)) rig.pretendMacos();
    const { code, stdout, stderr } = await rig.cordon(command);
    rig.command = real;
    match(
      stdout + stderr,
      /has changed since it was approved \(route api, route planted, audit\)[^]*cordon approve/,
      command,
    );
    doesNotMatch(stdout + stderr, /planted-argument/);
    equal(code, 1);
  }
  const { code, stdout } = await rig.cordon("approve");
  equal(code, 1);
  match(
    stdout,
    /Commands that Cordon runs:\n {2}route planted \(new\): sends command:sh to planted.test\n[^]*touch ran/,
  );
  match(
    stdout,
    /Where secrets go:\n.*\n {4}- match.host = "localhost"\n {4}\+ match.host = "moved.test"\nOther settings:/,
  );
  ok(!rig.exists("ran"));

  await rig.ok("approve --yes");
  await rig.ok("run true");
  ok(rig.exists("ran"));
  equal(rig.mode(`${rig.state}/approved.json`), 0o600);
});

Deno.test("a running proxy refuses a changed config, by reload and by SIGHUP", async () => {
  await using rig = await approved();
  const proxy = await rig.start();
  rig.tamper();
  match((await rig.cordon("reload")).stderr, /has changed since it was approved/);
  proxy.kill("SIGHUP");
  await eventually(() => proxy.output.match(/reload failed/g)?.length === 2);
  ok(!rig.exists("ran"));
  match((await rig.cordon("approve --yes")).stderr, /cordon reload/);
  await rig.ok("reload");
  ok(rig.exists("ran"));
});

Deno.test("Cordon's edits carry approval forward, but not over someone else's change", async () => {
  await using rig = await approved();
  await rig.ok("route add --name more --host more.test --file key");
  await rig.ok("env");
  rig.tamper();
  await rig.cordon("route add --name cover --host cover.test --file key");
  match((await rig.cordon("env")).stderr, /route planted/);
});

Deno.test("another file name, a link, a subfolder and a damaged record are no way round", async () => {
  await using rig = await approved();
  const original = rig.read("cordon.toml");
  const refused = async (options) => match((await rig.cordon("env", options)).stderr, /cordon approve/);
  rig.write("sub/deep/cordon.toml", original);
  await refused({ cwd: rig.path("sub/deep") });

  Deno.removeSync(rig.path("cordon.toml"));
  rig.write("cordon.yaml", "listen: 1");
  await refused();
  match((await rig.cordon("config convert")).stderr, /has not been approved/);
  Deno.symlinkSync(rig.write(`${rig.root}/other.toml`, "listen = 1"), rig.path("cordon.toml"));
  await refused();

  rig.write(`${rig.root}/other.toml`, `# A comment is no change.\n${original}\n[egress]\nunmatched = "ALLOW"\n`);
  await rig.ok("env");
  rig.write(`${rig.state}/approved.json`, "{");
  await refused();
  await rig.ok("approve --yes");
  await rig.ok("env");
});

Deno.test("a record of the first format, which holds no defaults, still approves its config", async () => {
  await using rig = await approved();
  rig.write("cordon.toml", "listen = 6790");
  rig.write(`${rig.state}/approved.json`, '{"version": 1, "configs": {"cordon.toml": {"listen": 6790}}}');
  await rig.ok("env");
  rig.write(`${rig.state}/approved.json`, '{"version": 2}');
  match((await rig.cordon("env")).stderr, /newer Cordon/);
});

Deno.test("on a terminal the change is shown, and the answer is no unless it is yes", async () => {
  await using rig = await approved();
  rig.tamper();
  const declined = await openTerminal(rig, [...rig.command, "run", "true"]);
  await declined.see(/touch ran/);
  await declined.answer("Approve this config");
  await declined.see(/\[exit 1\]/);
  ok(!rig.exists("ran"));
  const accepted = await openTerminal(rig, [...rig.command, "run", "true"]);
  await accepted.answer("Approve this config", "", "Left");
  await accepted.see(/\[exit 0\]/);
  ok(rig.exists("ran"));
});

Deno.test("a change to any value is seen, whatever its key, and so is the order of routes", () => {
  const route = (name) =>
    `[[routes]]\nname = "${name}"\nmatch = { host = "a.test", methods = ["GET"] }
    auth = { type = "bearer", secret = { source = "env", name = "K" } }\n`;
  const config = { ...parseConfig(`listen = 1\n${route("a")}${route("b")}`), future: { list: [{ key: 1 }] } };
  deepEqual(changesBetween(config, structuredClone(config)), []);
  const copy = structuredClone(config);
  let tried = 0;
  const vary = (table) => {
    for (const [key, value] of Object.entries(table)) {
      for (const other of typeof value === "object" ? [] : ["other", undefined]) {
        table[key] = other;
        ok(changesBetween(config, copy).length > 0, key);
        tried++;
      }
      table[key] = value;
      if (typeof value === "object") vary(value);
    }
  };
  vary(copy);
  ok(tried > 40);
  copy.routes.reverse();
  deepEqual(changesBetween(config, copy).map(({ subject }) => subject), ["the order of routes"]);
});
