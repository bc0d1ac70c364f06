// What `setup` brings along and changes for a project that was moved or copied.

import { exists, FileChanges, ifPresent, readText } from "../../base/files.ts";
import { isWithin } from "../../base/links.ts";
import { dirname } from "../../base/paths.ts";
import { expandHome, type Instance } from "../../config/instance.ts";
import { isYaml, loadUncheckedConfig } from "../../config/load.ts";
import { isTable, type RawTable } from "../../config/schema.ts";
import { statePath } from "../../config/tls_advice.ts";
import type { Config } from "../../config/types/config.ts";
import { approvalPath, approvedVersion, needsApproval, requireApprovalIn } from "../approval/approval.ts";
import { changesBetween } from "../approval/changes.ts";
import { editKeepingApproval } from "../edit.ts";
import { freePort } from "../ports.ts";
import { counterpart, movedPath, type Original, originalsOf } from "./originals.ts";

/**
 * Finds what a project came from, and copies that one's approval and its list of the user's CA files. It comes first,
 * so that setup is held to the approval.
 */
export async function beginRelocation(instance: Instance, config: Config): Promise<Original[]> {
  const originals = await originalsOf(instance, config);
  const [original] = originals;
  if (!original) return originals;
  using changes = new FileChanges();
  const inherit = (path: string): void => {
    const text = readText(counterpart(original, instance, path));
    if (text !== undefined && !exists(path)) changes.write(path, text, 0o600);
  };
  inherit(`${dirname(instance.bundlePath)}/user-ca-files.txt`);

  const there = { ...instance, folder: original.folder };
  // Where approval is already in force, another folder's must not vouch for what relative paths lead to here.
  if (exists(approvalPath(there)) && !await needsApproval(instance)) {
    // It may be a stranger, or the original with a change that nobody approved. Either needs an approval of its own.
    const mayBeStranger = original.unproven && changesBetween(approvedVersion(there), config).length > 0;
    if (mayBeStranger) await requireApprovalIn(changes, dirname(instance.configPath));
    else inherit(approvalPath(instance));
  }
  changes.commit();
  return originals;
}

/** Takes over what agents have stored under `run --isolate` at a moved project's old place. */
export function moveIsolatedState(instance: Instance, original: Original): void {
  const state = `${instance.folder}/isolate`;
  if (!exists(state)) ifPresent(() => Deno.renameSync(counterpart(original, instance, state), state));
}

/** Edits what in a config still belongs to the place that it came from. YAML is left to its author. */
export async function adaptConfig(
  changes: FileChanges,
  instance: Instance,
  config: Config,
  originals: readonly Original[],
): Promise<Config> {
  const [original] = originals;
  if (!original || isYaml(instance.configPath)) return config;
  if (original.gone) {
    return editKeepingApproval(changes, instance, (data) => {
      Object.assign(data, withMovedPaths(data, original, instance));
    });
  }
  // A copy gets a port and an audit file of its own.
  const port = sharesPort(config, originals) && await freePort("proxy", { ...config });
  const audit = originals.some(({ folder }) => config.audit && isWithin(config.audit.path, folder));
  if (!port && !audit) return config;
  return editKeepingApproval(changes, instance, (data) => {
    if (port) data.listen = port;
    if (audit) (data.audit as RawTable).path = statePath(instance, "audit.jsonl");
  });
}

/** What in a copy still has the same port as in its original, such as `listener db`. */
export async function sharedPorts(config: Config, originals: readonly Original[]): Promise<string[]> {
  const theirs = await loadUncheckedConfig(originals[0]!.config).then(({ listeners }) => listeners, () => []);
  const listeners = config.listeners.filter(({ port }) => theirs.some((other) => other.port === port));
  return [...sharesPort(config, originals) ? ["`listen`"] : [], ...listeners.map(({ name }) => `listener ${name}`)];
}

function sharesPort({ listen }: Config, originals: readonly Original[]): boolean {
  return originals.some(({ gone, port }) => !gone && port === listen);
}

function withMovedPaths(value: unknown, original: Original, instance: Instance): unknown {
  if (typeof value === "string") return movedPath(expandHome(value), original, instance) ?? value;
  const moved = (part: unknown): unknown => withMovedPaths(part, original, instance);
  if (Array.isArray(value)) return value.map(moved);
  return isTable(value) ? Object.fromEntries(Object.entries(value).map(([key, part]) => [key, moved(part)])) : value;
}
