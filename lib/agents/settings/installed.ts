import { CordonError } from "../../base/errors.ts";
import { exists, type FileChanges, readText } from "../../base/files.ts";
import type { Environment } from "../../base/subprocess.ts";
import { type Instance, namespaceFolders } from "../../config/instance.ts";
import type { Ignores } from "../../project/git_ignore.ts";

const FORMAT_VERSION = 1;

/** The record of one agent's setup, from which setup can be undone exactly. */
export interface Installed extends Ignores {
  readonly name: string;
  readonly config: string;
  /** The linked worktree that the file is in, if any. The record ends with that folder. */
  readonly worktree?: string;
  readonly file: string;
  readonly written: Environment;
  /** The file's mode before setup; absent if setup made it. */
  readonly mode?: number;
  readonly madeFolder: boolean;
  /** The companion files that setup made. */
  readonly companions: readonly string[];
  /** The text of the skill, if setup wrote one. */
  readonly skill?: string;
}

function recordPath({ folder }: Pick<Instance, "folder">): string {
  return `${folder}/integrations.json`;
}

/** The agents set up in an instance's namespace. */
export function readInstalled(instance: Pick<Instance, "folder">): Installed[] {
  const text = readText(recordPath(instance));
  try {
    if (text === undefined) return [];
    const { version, integrations: records } = JSON.parse(text) as { version: number; integrations: Installed[] };
    if (version === FORMAT_VERSION && Array.isArray(records)) {
      return records.filter(({ worktree }) => worktree === undefined || exists(worktree));
    }
  } catch { /* Reported below. */ }
  throw new CordonError(`${recordPath(instance)} is damaged or newer than this Cordon`, "Update Cordon, or delete it.");
}

/** Those of them that were set up for this very config. */
export function installedFor(instance: Instance): Installed[] {
  return readInstalled(instance).filter(({ config }) => config === instance.configPath);
}

/** The agents set up in every other namespace whose record can be read. */
export function installedElsewhere(instance: Instance): Installed[] {
  return namespaceFolders().filter((folder) => folder !== instance.folder).flatMap((folder) => {
    try {
      return readInstalled({ folder });
    } catch {
      return [];
    }
  });
}

/** Replaces or removes the record for a settings file. */
export function writeInstalled(
  changes: FileChanges,
  instance: Instance,
  file: string,
  record: Installed | undefined,
): void {
  const records = [...readInstalled(instance).filter((other) => other.file !== file), ...record ? [record] : []];
  if (records.length === 0) return changes.remove(recordPath(instance));
  const text = JSON.stringify({ version: FORMAT_VERSION, integrations: records }, null, 2);
  changes.write(recordPath(instance), `${text}\n`, 0o600);
}
