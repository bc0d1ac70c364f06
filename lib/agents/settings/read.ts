// Reading an agent's files, which the user or the agent may have left in any state.

import { CordonError } from "../../base/errors.ts";
import { readText } from "../../base/files.ts";
import { isTable, type RawTable } from "../../config/schema.ts";
import { parseToml } from "../../config/toml.ts";

export function unparsable(file: string, cause: string): CordonError {
  return new CordonError(`${file} was left alone: ${cause}`, "Mend it, and run this again.");
}

/** A JSON file's object; an empty one if it is missing or is anything else. */
export function peekJson(path: string): RawTable {
  try {
    const data: unknown = JSON.parse(readText(path) ?? "");
    return isTable(data) ? data : {};
  } catch {
    return {};
  }
}

/** An empty table if the file is missing or is not TOML. */
export function peekToml(path: string): RawTable {
  try {
    return parseToml(readText(path) ?? "", path);
  } catch (error) {
    if (error instanceof CordonError) return {};
    throw error;
  }
}
