// Writes the files that are made from the command table. A test checks that they are current.

import { flagsOf } from "../lib/cli/arguments.ts";
import type { Command } from "../lib/cli/command.ts";
import { bashScript } from "../lib/cli/completions/bash.ts";
import { fishScript } from "../lib/cli/completions/fish.ts";
import { zshScript } from "../lib/cli/completions/zsh.ts";
import { usageOf } from "../lib/cli/help.ts";
import { COMMANDS } from "../lib/cli/table.ts";

const COMMON_FLAGS = ["config", "scope", "help", "yes"];
const INTRODUCTION = "`cordon COMMAND --help` has more examples. `--config PATH` or `--scope user` picks an " +
  "[instance](../guides/running.md#instances), and `-y, --yes` answers a command's questions. A flag is described where " +
  "it first appears.";

const code = (text: string): string => `\`${text}\``;

/** A flag that only mirrors another, as `--no-redact` does, is folded into that one. */
function foldedFlags(command: Command): [spelling: string, help: string][] {
  const flags = flagsOf(command);
  return Object.entries(flags).flatMap(([name, { short, value, help, complete }]): [string, string][] => {
    if (COMMON_FLAGS.includes(name) || (name.startsWith("no-") && name.slice("no-".length) in flags)) return [];
    if (name === "client-secret-source") {
      return [["--client-secret-FLAG", "oauth2: like --source and its flags, for the client secret of a refresh"]];
    }
    if (name.startsWith("client-secret-")) return [];
    const spelling = `${short ? `-${short}, ` : ""}--${`no-${name}` in flags ? "[no-]" : ""}${name}`;
    const choices = typeof complete === "object" ? `: ${complete.map(code).join(", ")}` : "";
    return [[value ? `${spelling} ${value}` : spelling, help.replaceAll("*", "\\*") + choices]];
  });
}

/** `said` holds the text of the sections before, which is not said again. */
function section(command: Command, said: Set<string>): string {
  const isNew = (text: string): boolean => !said.has(text) && !!said.add(text);
  const twin = COMMANDS.find((other) => other !== command && other.name === command.name.replace(/ edit$/, " add"));
  const inherited = twin ? foldedFlags(twin).map(([spelling]) => spelling) : [];
  const [rows, repeats]: [string[], string[]] = [[], twin ? [`the flags of ${code(twin.name)}`] : []];
  for (const [spelling, help] of foldedFlags(command).filter(([spelling]) => !inherited.includes(spelling))) {
    const row = `- ${code(spelling)}: ${help}`;
    if (isNew(row)) rows.push(row);
    else repeats.push(code(spelling.match(/--\S+/)![0]));
  }
  const example = rows.length > 0 && command.examples?.findLast((example) => example !== command.name);
  return [
    `## ${usageOf(command).replace(/^cordon | \[flags\]/g, "")}`,
    `${command.summary}.${command.details && isNew(command.details) ? `\n${command.details}` : ""}`,
    rows.join("\n"),
    repeats.length > 0 && `${rows.length > 0 ? "Also takes" : "Takes"} ${repeats.join(", ")}.`,
    example && `\`\`\`sh\ncordon ${example}\n\`\`\``,
  ].filter(Boolean).join("\n\n");
}

export function generatedFiles(): Record<string, string> {
  const said = new Set<string>();
  const reference = [
    "<!-- deno-fmt-ignore-file -->\n<!-- Made by `deno task generate` from the command table. -->",
    "# Command reference",
    INTRODUCTION,
    ...COMMANDS.filter(({ hidden }) => !hidden).map((command) => section(command, said)),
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
