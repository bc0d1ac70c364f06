import { CordonError } from "../base/errors.ts";
import { type FileChanges, readText } from "../base/files.ts";
import type { Instance } from "../config/instance.ts";
import type { Edit } from "./integration.ts";

const FORMAT_VERSION = 1;

/** The record of one integration, from which setup can be undone exactly. */
export interface Installed extends Edit {
  readonly name: string;
  readonly config: string;
  readonly file: string;
  /** The file's mode before setup; absent if setup made it. */
  readonly mode?: number;
  readonly madeFolder: boolean;
  /** The companion files that setup made, and the lines that it added to .gitignore. */
  readonly companions: readonly string[];
  readonly ignores: readonly string[];
}

function recordPath({ folder }: Instance): string {
  return `${folder}/integrations.json`;
}

/** The integrations of an instance's namespace. */
export function readInstalled(instance: Instance): Installed[] {
  const text = readText(recordPath(instance));
  try {
    if (text === undefined) return [];
    const { version, integrations } = JSON.parse(text) as { version: number; integrations: Installed[] };
    if (version === FORMAT_VERSION && Array.isArray(integrations)) return integrations;
  } catch { /* Reported below. */ }
  throw new CordonError(`${recordPath(instance)} is damaged or newer than this Cordon`, "Update Cordon, or delete it.");
}

/** Replaces or removes the record for a settings file. */
export function writeInstalled(
  changes: FileChanges,
  instance: Instance,
  file: string,
  record: Installed | undefined,
): void {
  const integrations = [...readInstalled(instance).filter((other) => other.file !== file), ...record ? [record] : []];
  if (integrations.length === 0) return changes.remove(recordPath(instance));
  changes.write(recordPath(instance), JSON.stringify({ version: FORMAT_VERSION, integrations }, null, 2) + "\n", 0o600);
}
