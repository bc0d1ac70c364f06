import { parse, stringify, TomlError } from "smol-toml";
import type { RawTable } from "./schema.ts";
import { syntaxError } from "./text_file.ts";

/** Parses TOML, or throws a `ConfigError` that names the line in `file`. */
export function parseToml(text: string, file: string): RawTable {
  try {
    return parse(text);
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    throw syntaxError(file, text, error.line, error.message.split("\n")[0]!.replace("Invalid TOML document: ", ""));
  }
}

/** Writes TOML with a `[header]` for every table. A long list of rules has a line for each. */
export function formatToml(data: object): string {
  return stringify(data).trimEnd().replace(
    /^(allow|ask|deny) = \[ (".{100,}") \]$/gm,
    (_, key: string, list: string) => `${key} = [\n${list.replace(/("(?:\\.|[^"\\])*")(?:, )?/g, "  $1,\n")}]`,
  ) + "\n";
}
