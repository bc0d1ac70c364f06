import { CordonError } from "../base/errors.ts";
import type { FileChanges } from "../base/files.ts";
import { isYaml, MAX_CONFIG, readConfigFile } from "./load.ts";
import type { RawTable } from "./schema.ts";
import { parseToml } from "./toml.ts";
import { editToml, sameData } from "./toml_edit.ts";
import type { Config } from "./types/config.ts";
import { validateConfig } from "./validate.ts";

/** A config's data as written, for a command that means to edit it. */
export function readEditable(file: string): RawTable {
  const { text } = readConfigFile(file);
  if (!isYaml(file)) return parseToml(text, file);
  throw new CordonError(
    `${file} is YAML, which Cordon reads but does not edit`,
    "Edit it by hand, or convert it with `cordon config convert`.",
  );
}

/**
 * Lets `change` alter a config's data, and writes the smallest edit that has that effect. Nothing is written unless
 * the result is valid. Hold the lock on the file's folder, so that two edits at once lose nothing.
 */
export function editConfig(changes: FileChanges, file: string, change: (data: RawTable) => void): Config {
  const before = readEditable(file);
  const after = structuredClone(before);
  change(after);
  const config = validateConfig(after, file);

  const saved = readConfigFile(file);
  const edited = editToml(saved.verbatim, before, after);
  if (!holds(edited, config, file)) {
    throw new CordonError(`cannot edit ${file} safely in the style it is written in`, "Make this change by hand.");
  }
  const bytes = saved.encode(edited);
  if (bytes.length > MAX_CONFIG) {
    throw new CordonError(
      `this change would take ${file} over 1 MiB, the most that Cordon loads`,
      "Remove routes or comments that you no longer need, or use a second config.",
    );
  }
  if (!sameData(before, after)) changes.write(file, bytes);
  return config;
}

function holds(text: string, config: Config, file: string): boolean {
  try {
    return sameData(validateConfig(parseToml(text.replace(/\r\n?/g, "\n"), file), file), config);
  } catch {
    return false;
  }
}
