// The files that Cordon writes for clients, and reads of theirs.

import { type FileChanges, readText } from "../base/files.ts";
import { baseFolder, type Instance } from "../config/instance.ts";

const MAX_SETTINGS_BYTES = 4 << 20;

/** What the variables for clients are made from. */
export interface ClientContext {
  readonly changes: FileChanges;
  readonly instance: Instance;
  /** The values that a client would see without Cordon: from an agent's settings, and then from this shell. */
  inherited(name: string): string[];
}

/** Writes one of the instance's files for clients, if it has changed, and gives its path. */
export function writeClientFile({ changes, instance }: ClientContext, name: string, text: string): string {
  const path = `${instance.folder}/clients/${name}`;
  if (readText(path) !== text) changes.write(path, text);
  return path;
}

/** Whether a path is such a file, of any instance. A shell may still name those of another project. */
export function isClientFile(path: string): boolean {
  return path.startsWith(`${baseFolder()}/`) && /\/clients\/[^/]+$/.test(path);
}

/** The text of a client's own file. It is empty if that cannot be read, or is a pipe or device that might never end. */
export function peekText(path: string): string {
  try {
    const { isFile, size } = Deno.statSync(path);
    if (!isFile || size > MAX_SETTINGS_BYTES) return "";
    // Saved as UTF-16, ASCII differs only by its mark and its zero bytes.
    return Deno.readTextFileSync(path).replace(/^[\ufeff\ufffd]+|\0/g, "");
  } catch {
    return "";
  }
}
