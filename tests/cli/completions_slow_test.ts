import { deepEqual, equal, ok } from "node:assert/strict";
import { shellWord } from "../../lib/base/shell.ts";
import { generatedFiles } from "../../scripts/generate.ts";
import { ROOT } from "../support/programs.ts";
import { Sandbox } from "../support/sandbox.ts";
import { openTerminal } from "../support/terminal.ts";

Deno.test("the generated files are current", async () => {
  await using box = new Sandbox();
  for (const [path, content] of Object.entries(generatedFiles())) {
    ok(box.read(`${ROOT}/${path}`) === content, `run deno task generate for ${path}`);
  }
  equal(await box.ok("completions zsh"), box.read(`${ROOT}/completions/_cordon`));
});

const SHELLS = {
  bash: (box) => ["bash", "--rcfile", box.write("rc", `PS1='ready> '; source ${ROOT}/completions/cordon.bash`)],
  zsh(box) {
    box.write(
      `${box.home}/.zshrc`,
      `PS1='ready> '; fpath=(${ROOT}/completions $fpath); autoload -U compinit; compinit -u`,
    );
    return ["zsh", "-d"];
  },
  fish(box) {
    Deno.mkdirSync(`${box.home}/.local/share/fish/generated_completions`, { recursive: true });
    return ["fish", "-C", `function fish_prompt; echo -n 'ready> '; end; source ${ROOT}/completions/cordon.fish`];
  },
};

for (const [shell, start] of Object.entries(SHELLS)) {
  Deno.test(`Tab in ${shell} completes commands, flags, values, files and names`, async () => {
    await using box = new Sandbox();
    box.configure();
    await box.ok(["route", "add", "--name", "odd $(touch x) name", "--host", "a.test"]);
    box.write("other.toml", "listen = 1");
    await box.ok("listener add -c other.toml --name proddb --port 2 --upstream a:1 --username u");
    // It answers the scripts for real, and otherwise only shows what the shell made of the line.
    const real = box.command.map(shellWord).join(" ");
    box.write(
      `${box.bin}/cordon`,
      `#!/bin/sh\n[ "$1" != __names ] || exec ${real} "$@"\nprintf '<%s>' "$@"; echo .\n`,
      0o755,
    );

    const terminal = await openTerminal(box, start(box));
    await terminal.see(/ready>/);
    const cases = {
      "cordon integ\tdis\tcl\t": "<integration><disable><claude-code>",
      "cordon start --log-l\twa\t": "start><--log-level.*warn>",
      "cordon route show od\t": "<route><show><odd \\$\\(touch x\\) name>",
      "cordon listener edit -c oth\tpro\t": "<listener><edit><-c><other.toml><proddb>",
    };
    for (const [keys, expected] of Object.entries(cases)) {
      await terminal.type(keys);
      await terminal.press("Enter");
      await terminal.see(new RegExp(`${expected}\\.`));
    }
    deepEqual(box.exists("x"), false);
  });
}
