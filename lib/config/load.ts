import { CordonError, messageOf } from "../base/errors.ts";
import { absolute } from "../base/paths.ts";
import { otherConfigHint } from "./instance.ts";
import { ConfigError } from "./schema.ts";
import { decodeTextFile, type TextFile } from "./text_file.ts";
import { formatToml, parseToml } from "./toml.ts";
import type { Config } from "./types/config.ts";
import { validateConfig } from "./validate.ts";

export const MAX_CONFIG = 1 << 20;

/**
 * Parses and validates TOML text. Throws a {@link ConfigError} with every problem.
 *
 * `options.path` names the file in errors, and relative paths start from its folder. The default is `./cordon.toml`.
 */
export function parseConfig(text: string, options: { readonly path?: string } = {}): Config {
  const file = absolute(options.path ?? "cordon.toml");
  return validateConfig(parseToml(text.replace(/^\ufeff/, ""), file), file);
}

/**
 * Reads and validates a TOML or YAML config file. Throws a {@link ConfigError} with every problem.
 *
 * It does not check that the config is approved, as the `cordon` command does before it acts on one.
 */
export async function loadUncheckedConfig(path: string): Promise<Config> {
  const file = absolute(path);
  return validateConfig(await readRawConfig(file), file);
}

/** Writes a config as TOML, which {@link parseConfig} reads back as an equal value. */
export function serializeConfig(config: Config): string {
  return formatToml(config);
}

export function isYaml(file: string): boolean {
  return /\.ya?ml$/i.test(file);
}

/** A config file's data as written, before validation. */
export async function readRawConfig(file: string): Promise<unknown> {
  const { text } = readConfigFile(file);
  return isYaml(file) ? (await import("./yaml.ts")).parseYaml(text, file) : parseToml(text, file);
}

export function readConfigFile(file: string): TextFile {
  const bytes = new Uint8Array(MAX_CONFIG + 1);
  let size = 0;
  try {
    using source = Deno.openSync(file);
    while (size < bytes.length) {
      const count = source.readSync(bytes.subarray(size));
      if (count === null) break;
      size += count;
    }
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) {
      throw new CordonError(`cannot read ${file}: ${messageOf(error)}`, "Check the path and its permissions.");
    }
    const fix = otherConfigHint(file) ?? "Run `cordon setup`, or pick one with --config or --scope.";
    throw new CordonError(`there is no config at ${file}`, fix);
  }
  if (size > MAX_CONFIG) {
    throw new ConfigError(file, [{ place: "the file", message: "is over 1 MiB", fix: "Check that it is the config." }]);
  }
  return decodeTextFile(bytes.subarray(0, size), file);
}
