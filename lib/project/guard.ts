import { CordonError } from "../base/errors.ts";
import { FileChanges } from "../base/files.ts";
import { recordApproval, requireApprovalIn, reviewConfig } from "./approval/approval.ts";
import { changesBetween } from "./approval/changes.ts";
import { pinWorktree } from "./identity/worktree.ts";
import type { Project } from "./project.ts";

/**
 * Call before an isolated program may write to some folders. From then on, no config in them is obeyed unless the user
 * has approved it. If approval was not yet in use, the project's config is approved as it stands, and this gives true.
 */
export async function guardFolders({ instance, config }: Project, folders: readonly string[]): Promise<boolean> {
  using changes = new FileChanges();
  const { required, data, config: current } = await reviewConfig(instance);
  if (!required) {
    if (changesBetween(config, current).length > 0) {
      throw new CordonError(`${instance.configPath} changed while it was being read`, "Run this again.");
    }
    recordApproval(changes, instance, data);
  }
  for (const folder of folders) await pinWorktree(changes, folder, instance);
  for (const folder of folders) await requireApprovalIn(changes, folder);
  changes.commit();
  return !required;
}
