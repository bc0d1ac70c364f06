// Cordon's variables as a marked block at the end of a `.env` file, in which the last line for a name wins.

import type { Environment } from "../../base/subprocess.ts";
import { appendLines, isUnended, removeLines } from "../../base/users_text.ts";
import { parseDotenv } from "../../clients/dotenv.ts";
import type { SettingsFormat } from "../agent.ts";
import { unparsable } from "./read.ts";

const END = "# <<< cordon";

/** `lineFor` writes the dialect that the agent reads. */
export function dotenvBlock(agentName: string, lineFor: (name: string, value: string) => string): SettingsFormat {
  const linesFor = (variables: Environment): string[] => Object.entries(variables).map((entry) => lineFor(...entry));
  const begin = `# >>> cordon: \`cordon integration disable ${agentName}\` removes these lines`;
  return {
    empty: "",
    read(text, file) {
      const parsed = parseDotenv(text);
      if (typeof parsed === "number") throw unparsable(file, `line ${parsed} is not NAME=value`);
      return parsed;
    },
    add: (text, variables) => appendLines(text, [begin, ...linesFor(variables), END]),
    remove: (text, edit) =>
      removeLines(
        text,
        (lines) => ourLines(lines, begin, edit && linesFor(edit.written)),
        isUnended(edit?.backup ?? ""),
      ),
  };
}

function ourLines(lines: readonly string[], begin: string, written: readonly string[] | undefined): number[] {
  const [first, last] = [lines.lastIndexOf(begin), lines.lastIndexOf(END)];
  // With no record, as in a project copied from another machine, the markers are all there is to go by.
  if (!written) return [first, last, ...lines.keys().filter((i) => first >= 0 && i > first && i < last)];
  const found = written.map((line) => lines.lastIndexOf(line, last > first ? last : undefined));
  return [first, last, ...found.filter((i) => i > first)];
}
