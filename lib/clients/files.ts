// The files that Cordon writes for clients, and reads of theirs.

import { type FileChanges, readText } from "../base/files.ts";
import { baseFolder, type Instance } from "../config/instance.ts";
import type { IsolateConfig } from "../config/types/isolate.ts";

/** What the variables for clients are made from. */
export interface ClientContext {
  readonly changes: FileChanges;
  readonly instance: Instance;
  /** The values that a client would see without Cordon: from an agent's settings, and then from this shell. */
  inherited(name: string): string[];
  readonly isolate: IsolateConfig | undefined;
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
