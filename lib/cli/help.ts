import { flagsOf } from "./arguments.ts";
import type { Command } from "./command.ts";
import { alignColumns, paint } from "./output.ts";
import { SECTIONS } from "./table.ts";

function section(title: string, lines: readonly string[]): string[] {
  return lines.length === 0 ? [] : ["", paint("bold", title.toUpperCase()), ...lines.map((line) => `  ${line}`)];
}

function listing(commands: readonly Command[]): string[] {
  return commands.map(({ name, summary }) => `${name.padEnd(21)}${summary}`);
}

export function usageOf({ name, args = [] }: Command): string {
  const words = args.map(({ name, optional, rest }) => rest ? `-- ${name}...` : optional ? `[${name}]` : name);
  return ["cordon", name, "[flags]", ...words].join(" ");
}

export function overview(): string {
  return [
    "Cordon lets agents and apps call APIs and PostgreSQL without ever holding a credential.",
    ...section("Usage", ["cordon COMMAND [flags]"]),
    ...Object.entries(SECTIONS).flatMap(([title, commands]) =>
      section(title, listing(commands.filter(({ hidden }) => !hidden)))
    ),
    ...section("Flags", ["-h, --help     Show help, for any command", "-V, --version  Show the version"]),
    ...section("Examples", ["cordon setup codex", "cordon route add openai", "cordon start", "cordon run -- npm test"]),
  ].join("\n");
}

export function groupHelp(group: string, commands: readonly Command[]): string {
  return [
    ...section("Usage", [`cordon ${group} COMMAND [flags]`]).slice(1),
    ...section("Commands", listing(commands)),
    ...section("Examples", commands.flatMap(({ examples }) => examples?.[0] ? `cordon ${examples[0]}` : [])),
  ].join("\n");
}

export function commandHelp(command: Command, subcommands: readonly Command[]): string {
  const flags = Object.entries(flagsOf(command)).map(([name, { short, value, help, complete }]) => [
    `${short ? `-${short}, ` : "    "}--${name}${value ? ` ${value}` : ""}`,
    typeof complete === "object" ? `${help}: ${complete.join(", ")}` : help,
  ]);
  const choices = (command.args ?? [])
    .flatMap(({ name, complete }) => typeof complete === "object" ? `${name} is one of: ${complete.join(", ")}` : []);
  return [
    `${command.summary}.`,
    ...command.details ? ["", command.details] : [],
    ...section("Usage", [usageOf(command), ...choices]),
    ...section("Commands", listing(subcommands)),
    ...section("Flags", alignColumns(flags)),
    ...section("Examples", (command.examples ?? []).map((example) => `cordon ${example}`)),
  ].join("\n");
}
