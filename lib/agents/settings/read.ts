// Reading an agent's files, which the user or the agent may have left in any state.

import { CordonError } from "../../base/errors.ts";
import { peekText } from "../../base/files.ts";
import { realPath } from "../../base/paths.ts";
import type { Environment } from "../../base/subprocess.ts";
import { parseDotenv } from "../../clients/dotenv.ts";
import { isTable, type RawTable } from "../../config/schema.ts";
import { parseToml } from "../../config/toml.ts";

export function unparsable(file: string, cause: string): CordonError {
  return new CordonError(`${file} was left alone: ${cause}`, "Mend it, and run this again.");
}

/** The object in JSON that may have comments, bare keys, single quotes and trailing commas. Undefined if there is none. */
export function json5In(text: string): RawTable | undefined {
  const tokens = text.match(/"(?:[^"\\]|\\[^])*"?|'(?:[^'\\]|\\[^])*'?|\/\/.*|\/\*[^]*?(?:\*\/|$)|[\w$.+-]+|\S/g) ?? [];
  const json = tokens.filter((token) => !/^\/[/*]/.test(token)).map((token, index, all) => {
    const next = all[index + 1];
    if (token === "," && (next === "}" || next === "]")) return "";
    if (!/^["']/.test(token)) return next === ":" ? `"${token}"` : token;
    return `"${token.slice(1, -1).replace(/\\[^]|"/g, (piece) => ({ '"': '\\"', "\\'": "'" })[piece] ?? piece)}"`;
  });
  try {
    const data: unknown = JSON.parse(json.join(" "));
    return isTable(data) ? data : undefined;
  } catch {
    return undefined;
  }
}

/** An empty table if the file is missing or is not TOML. */
export function peekToml(path: string): RawTable {
  return tomlIn(peekText(realPath(path)));
}

export function tomlIn(text: string): RawTable {
  try {
    return parseToml(text, "");
  } catch (error) {
    if (error instanceof CordonError) return {};
    throw error;
  }
}

/** None if the file is missing or cannot be parsed. */
export function peekDotenv(path: string): Environment {
  const variables = parseDotenv(peekText(realPath(path)));
  return typeof variables === "number" ? {} : variables;
}

/** The table that these keys lead to, or an empty one. */
export function tableAt(data: unknown, ...keys: string[]): RawTable {
  const found = keys.reduce((value, key) => isTable(value) ? value[key] : undefined, data);
  return isTable(found) ? found : {};
}
