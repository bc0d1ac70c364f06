// Cordon's variables as a marked block at the end of a `.env` file, in which the last line for a name wins.

import type { Environment } from "../../base/subprocess.ts";
import { appendLines, isUnended, removeLines } from "../../base/users_text.ts";
import { dotenvLine, parseDotenv } from "../../clients/dotenv.ts";
import type { Edit, SettingsFormat } from "../agent.ts";
import { unparsable } from "./read.ts";

const END = "# <<< cordon";

export function dotenvBlock(agentName: string): SettingsFormat {
  const begin = `# >>> cordon: \`cordon integration disable ${agentName}\` removes these lines`;
  return {
    empty: "",
    read(text, file) {
      const parsed = parseDotenv(text);
      if (typeof parsed === "number") throw unparsable(file, `line ${parsed} is not NAME=value`);
      return parsed;
    },
    add: (text, variables) => appendLines(text, [begin, ...linesFor(variables), END]),
    remove: (text, edit) => removeLines(text, (lines) => ourLines(lines, begin, edit), isUnended(edit?.backup ?? "")),
  };
}

function linesFor(variables: Environment): string[] {
  return Object.entries(variables).map(([name, value]) => dotenvLine(name, value));
}

function ourLines(lines: readonly string[], begin: string, edit: Edit | undefined): number[] {
  const [first, last] = [lines.lastIndexOf(begin), lines.lastIndexOf(END)];
  // With no record, as in a project copied from another machine, the markers are all there is to go by.
  if (!edit) return [first, last, ...lines.keys().filter((i) => first >= 0 && i > first && i < last)];
  const found = linesFor(edit.written).map((line) => lines.lastIndexOf(line, last > first ? last : undefined));
  return [first, last, ...found.filter((i) => i > first)];
}
