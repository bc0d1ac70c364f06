import { ignore } from "../base/errors.ts";
import { FileChanges, lockFolder } from "../base/files.ts";
import { dirname } from "../base/paths.ts";
import { editConfig } from "../config/edit.ts";
import type { Instance } from "../config/instance.ts";
import { ConfigError, type RawTable } from "../config/schema.ts";
import type { Config } from "../config/types/config.ts";
import { validateConfig } from "../config/validate.ts";
import { approvedVersion, recordApproval } from "./approval/approval.ts";
import { changesBetween } from "./approval/changes.ts";
import { makeKnown } from "./keyring_users.ts";
import { openProject } from "./project.ts";

/** Edits a config under its folder's lock. `alongside` writes files that change with the config or not at all. */
export async function saveEdit(
  instance: Instance,
  change: (data: RawTable) => void,
  alongside?: (changes: FileChanges) => void,
): Promise<Config> {
  using _lock = await lockFolder(dirname(instance.configPath));
  using changes = new FileChanges();
  const config = editKeepingApproval(changes, instance, change);
  alongside?.(changes);
  changes.commit();
  await openProject(instance, config).then(makeKnown).catch(ignore);
  return config;
}

/** `editConfig`, which also approves the result if the very data that was edited was approved. */
export function editKeepingApproval(
  changes: FileChanges,
  instance: Instance,
  change: (data: RawTable) => void,
): Config {
  let approvedResult: RawTable | undefined;
  const config = editConfig(changes, instance.configPath, (data) => {
    if (isApproved(instance, data)) approvedResult = data;
    change(data);
  });
  if (approvedResult) recordApproval(changes, instance, approvedResult);
  return config;
}

function isApproved(instance: Instance, data: RawTable): boolean {
  try {
    return changesBetween(approvedVersion(instance), validateConfig(data, instance.configPath)).length === 0;
  } catch (error) {
    // The edit may be what mends it.
    if (error instanceof ConfigError) return false;
    throw error;
  }
}
