import { CordonError } from "../base/errors.ts";
import { type FileChanges, ifPresent } from "../base/files.ts";
import { isTable } from "../config/schema.ts";
import { decodeTextFile } from "../config/text_file.ts";
import { formatToml, parseToml } from "../config/toml.ts";

const FORMAT_VERSION = 1;

/** The token of `cordon env` and `cordon run`. Each agent has one under its own name. */
export const DEFAULT_TOKEN = "default";

/** A password for the proxy itself. It is no use anywhere else. */
export interface Token {
  readonly name: string;
  readonly value: string;
  /** An ISO 8601 time. */
  readonly created: string;
}

export function newToken(name: string): Token {
  const value = `cordon_${crypto.getRandomValues(new Uint8Array(24)).toHex()}`;
  return { name, value, created: new Date().toISOString() };
}

/** The tokens in a `tokens.toml`, or undefined if there is no such file. */
export function readTokens(path: string): Token[] | undefined {
  const bytes = ifPresent(() => Deno.readFileSync(path));
  if (!bytes) return undefined;
  const { version = FORMAT_VERSION, tokens = [] } = parseToml(decodeTextFile(bytes, path).text, path);
  if (version !== FORMAT_VERSION) throw new CordonError(`${path} is in a newer format`, "Update Cordon.");
  if (Array.isArray(tokens) && tokens.every(isToken)) return tokens;
  throw new CordonError(`${path} is damaged`, "Delete it and run `cordon setup` for new tokens.");
}

export function writeTokens(changes: FileChanges, path: string, tokens: readonly Token[]): void {
  const note = "# Proxy tokens. Change them with `cordon token`.\n";
  changes.write(path, note + formatToml({ version: FORMAT_VERSION, tokens }), 0o600);
}

function isToken(entry: unknown): entry is Token {
  return isTable(entry) && [entry.name, entry.value, entry.created].every((part) => typeof part === "string" && part);
}
