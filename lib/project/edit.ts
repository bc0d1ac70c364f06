import type { FileChanges } from "../base/files.ts";
import { editConfig } from "../config/edit.ts";
import type { Instance } from "../config/instance.ts";
import { ConfigError, type RawTable } from "../config/schema.ts";
import type { Config } from "../config/types/config.ts";
import { validateConfig } from "../config/validate.ts";
import { approvedVersion, recordApproval } from "./approval/approval.ts";
import { changesBetween } from "./approval/changes.ts";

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
