// A linked git worktree whose config is the same as its main checkout's is that project, worked on in another folder.
// It uses the main checkout's config file, and so its approval, tokens, proxy and relative paths. Nothing in the
// worktree is obeyed.

import { exists, type FileChanges, readText } from "../../base/files.ts";
import { basename, dirname } from "../../base/paths.ts";
import { findInstance, type Instance } from "../../config/instance.ts";
import { readRawConfig } from "../../config/load.ts";
import { validateConfig } from "../../config/validate.ts";
import { approvalPath, guardedFolder } from "../approval/approval.ts";
import { changesBetween } from "../approval/changes.ts";
import { mainCheckoutPath } from "./main_checkout.ts";
import { isIndependent } from "./originals.ts";

const FORMAT_VERSION = 1;

/** The main checkout's instance if `own` is such a worktree's, and otherwise `own`. */
export async function followWorktree(own: Instance): Promise<Instance> {
  const config = mainCheckoutPath(own.configPath);
  if (!config || isIndependent(own)) return own;
  const main = await findInstance({ config });
  // With neither, the worktree runs as it is, as any config does.
  if (!exists(main.tokensPath) && !exists(approvalPath(main))) return own;
  if (!await mayBelongTo(own, main) || !await haveSameConfig(own, main)) return own;
  return { ...main, worktree: dirname(own.configPath) };
}

/** If a folder is a worktree of `main`, records that. Call it before an isolated program may write there. */
export async function pinWorktree(changes: FileChanges, folder: string, main: Instance): Promise<void> {
  const config = `${folder}/${basename(main.configPath)}`;
  if (mainCheckoutPath(config) !== main.configPath) return;
  const own = await findInstance({ config });
  if (!exists(pinPath(own)) && await mayBelongTo(own, main)) changes.write(pinPath(own), pinFor(main), 0o600);
}

/**
 * Where approval is in force, an isolated program may have written git's files, to pass its folder off as a worktree of
 * a project with other secrets. There, the folder must lie in that very project or have been pinned to it.
 */
async function mayBelongTo(own: Instance, main: Instance): Promise<boolean> {
  const guarded = await guardedFolder(own);
  return guarded === undefined || guarded === dirname(main.configPath) || readText(pinPath(own)) === pinFor(main);
}

async function haveSameConfig(own: Instance, main: Instance): Promise<boolean> {
  // Both at one path, so that relative paths come out the same.
  const load = async ({ configPath }: Instance) => validateConfig(await readRawConfig(configPath), main.configPath);
  return await Promise.all([load(own), load(main)]).then((both) => changesBetween(...both).length === 0, () => false);
}

function pinPath({ folder }: Instance): string {
  return `${folder}/worktree.json`;
}

function pinFor({ namespace }: Instance): string {
  return `${JSON.stringify({ version: FORMAT_VERSION, namespace })}\n`;
}
