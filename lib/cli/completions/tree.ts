import { flagsOf } from "../arguments.ts";
import type { Argument, Command, Flag } from "../command.ts";

export const BANNER = "# Made by `cordon completions` from the command table. Do not edit.";

/** What may follow some words: `""` is the top, `"route"` a group and `"route add"` a command. */
export interface Node {
  readonly path: string;
  /** The next words, each with its summary. */
  readonly children: readonly (readonly [string, string])[];
  readonly flags: readonly (readonly [string, Flag])[];
  readonly argument: Argument | undefined;
}

export function commandTree(table: readonly Command[]): Node[] {
  const commands = table.filter(({ hidden }) => !hidden);
  const paths = [...new Set(["", ...commands.flatMap(({ name }) => [name.split(" ")[0]!, name])])];
  const below = (parent: string): string[] => paths.filter((path) => path && path.replace(/ ?\S+$/, "") === parent);
  const lastWord = (path: string): string => path.split(" ").at(-1)!;
  const commandAt = (path: string) => commands.find(({ name }) => name === path);
  return paths.map((path) => {
    const command = commandAt(path);
    const general: Record<string, Flag> = {
      help: { help: "Show help" },
      ...path ? {} : { version: { help: "Show the version" } },
    };
    return {
      path,
      children: below(path).map((
        child,
      ) => [lastWord(child), commandAt(child)?.summary ?? below(child).map(lastWord).join(", ")]),
      flags: Object.entries(command ? flagsOf(command) : general),
      argument: command?.args?.[0],
    };
  });
}
