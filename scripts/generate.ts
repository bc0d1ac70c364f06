// Writes the files that are made from the command table. A test checks that they are current.

import { flagsOf } from "../lib/cli/arguments.ts";
import type { Command, Flag } from "../lib/cli/command.ts";
import { bashScript } from "../lib/cli/completions/bash.ts";
import { fishScript } from "../lib/cli/completions/fish.ts";
import { zshScript } from "../lib/cli/completions/zsh.ts";
import { usageOf } from "../lib/cli/help.ts";
import { COMMANDS } from "../lib/cli/table.ts";

const COMMON_FLAGS = ["config", "scope", "help"];

function flagRow([name, { short, value, help, complete }]: [string, Flag]): string {
  const choices = typeof complete === "object" ? `: ${complete.map((word) => `\`${word}\``).join(", ")}` : "";
  return `- \`${short ? `-${short}, ` : ""}--${name}${value ? ` ${value}` : ""}\`: ${
    help.replaceAll("*", "\\*")
  }${choices}`;
}

function section(command: Command): string {
  const flags = Object.entries(flagsOf(command)).filter(([name]) => !COMMON_FLAGS.includes(name));
  const twin = command.name.replace(/ edit$/, " add");
  return [
    `## ${command.name}`,
    `\`${usageOf(command)}\``,
    `${command.summary}.${command.details ? `\n${command.details}` : ""}`,
    twin === command.name ? flags.map(flagRow).join("\n") : `It takes the flags of \`${twin}\`.`,
    `\`\`\`sh\n${command.examples?.map((example) => `cordon ${example}\n`).join("")}\`\`\``,
  ].filter(Boolean).join("\n\n");
}

export function generatedFiles(): Record<string, string> {
  const reference = [
    "<!-- deno-fmt-ignore-file -->\n<!-- Made by `deno task generate` from the command table. -->",
    "# Command reference",
    "[Commands](commands.md) explains what they have in common, such as `--config` and `--scope`.",
    ...COMMANDS.filter(({ hidden }) => !hidden).map(section),
  ];
  return {
    "completions/cordon.bash": `${bashScript(COMMANDS)}\n`,
    "completions/_cordon": `${zshScript(COMMANDS)}\n`,
    "completions/cordon.fish": `${fishScript(COMMANDS)}\n`,
    "docs/reference/command-reference.md": `${reference.join("\n\n")}\n`,
  };
}

if (import.meta.main) {
  for (const [path, content] of Object.entries(generatedFiles())) {
    Deno.writeTextFileSync(`${import.meta.dirname}/../${path}`, content);
  }
}
