import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { VERSION } from "../../lib/base/version.ts";
import { parseArguments } from "../../lib/cli/arguments.ts";
import { COMMANDS } from "../../lib/cli/table.ts";
import { Sandbox } from "../support/sandbox.ts";
import { openTerminal } from "../support/terminal.ts";

Deno.test("help lists every command, and each example parses", async () => {
  await using box = new Sandbox();
  equal(await box.ok("--version"), `cordon ${VERSION}\n`);
  const help = await box.ok("--help");
  match(await box.ok("help route add"), /--auth-type.*EXAMPLES/s);
  match(await box.ok("token --help"), /token rotate/);
  for (const command of COMMANDS.filter(({ hidden }) => !hidden)) {
    ok(help.includes(`  ${command.name}  `) && command.examples.length > 0, command.name);
    equal(typeof await command.load(), "function");
    for (const example of command.examples) {
      parseArguments(command, example.split(/ [|<>&]/)[0].split(" ").slice(command.name.split(" ").length));
    }
  }
});

Deno.test("a mistake gets a suggestion and an exit code, and never a stack trace", async () => {
  await using box = new Sandbox();
  box.write("bad.toml", "listen = 0\nroute = 1");
  const cases = [
    ["statsu", 2, /Did you mean `cordon status`/],
    ["route lst", 2, /Did you mean `cordon route list`/],
    ["route", 2, /cordon route add/],
    ["start --confg x", 2, /Did you mean --config/],
    ["start --config", 2, /needs a value/],
    ["start --log-level loud", 2, /debug, info/],
    ["start -c a --scope user", 2, /conflict/],
    ["wait --timeout soon", 2, /needs a number/],
    ["setup codx", 2, /Did you mean "codex"/],
    ["run", 2, /COMMAND is missing/],
    ["start", 1, /no config at .*cordon setup/s],
    ["start -c .", 1, /cannot read/],
    ["start -c bad.toml", 1, /bad.toml has 2 problems/],
  ];
  for (const [args, expectedCode, expected] of cases) {
    const { code, stdout, stderr } = await box.cordon(args);
    deepEqual([code, stdout], [expectedCode, ""], args);
    match(stderr, expected);
    doesNotMatch(stderr, /\n\s+at |\x1b/);
  }
});

Deno.test("on a terminal, a spinner shows while op is slow", async () => {
  await using box = new Sandbox();
  box.fake("op");
  box.write(`${box.home}/op.json`, '{"delay": 2, "vaults": {}}');
  box.configure();
  await box.ok("route add openai --vault V --item I --field f");
  const terminal = await openTerminal(box, [...box.command, "start"]);
  await terminal.see(/[⠀-⣿] Checking secrets/);
  doesNotMatch(await terminal.see(/\[exit 1\]/), /Checking secrets/);
});
