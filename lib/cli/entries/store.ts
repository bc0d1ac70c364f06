import { CordonError, explain, ignore } from "../../base/errors.ts";
import { FileChanges, lockFolder } from "../../base/files.ts";
import { dirname } from "../../base/paths.ts";
import { suggest } from "../../base/suggest.ts";
import { commandFor } from "../../config/command_line.ts";
import type { Instance } from "../../config/instance.ts";
import { isTable, type RawTable } from "../../config/schema.ts";
import type { Config } from "../../config/types/config.ts";
import { requireApproved } from "../../project/approval/approval.ts";
import { editKeepingApproval } from "../../project/edit.ts";
import { liveStatus } from "../../daemon/control.ts";
import { installedFor } from "../../agents/settings/installed.ts";
import { refreshAgents } from "../agents.ts";
import type { Input } from "../command.ts";
import { mayAsk, offer } from "../confirm.ts";
import { nextSteps, warn } from "../output.ts";
import type { EntryKind } from "./fields.ts";

/** A config's entries of one kind, as they are written. */
export function entriesIn(data: RawTable, kind: EntryKind): RawTable[] {
  const entries = data[`${kind}s`];
  return Array.isArray(entries) ? entries.filter(isTable) : [];
}

export function takenNames(data: RawTable): unknown[] {
  return [...entriesIn(data, "route"), ...entriesIn(data, "listener")].map(({ name }) => name);
}

/** The first of `name`, `name-2` and so on that `isFree` takes. */
export function freeName(name: string, isFree: (name: string) => boolean): string {
  for (let count = 1;; count++) {
    const candidate = count === 1 ? name : `${name}-${count}`;
    if (isFree(candidate)) return candidate;
  }
}

export function findEntry<Entry extends { readonly name?: unknown }>(
  kind: EntryKind,
  entries: readonly Entry[],
  name: string,
): Entry {
  const entry = entries.find((entry) => entry.name === name);
  if (entry) return entry;
  const names = entries.map(({ name }) => String(name));
  const fix = names.length > 0 ? suggest(name, names) : `Add one with \`cordon ${kind} add\`.`;
  throw new CordonError(`there is no ${kind} named "${name}"`, fix);
}

/** Replaces the entries of one kind with what `change` makes of them. */
export function saveEntries(
  instance: Instance,
  kind: EntryKind,
  change: (entries: RawTable[]) => RawTable[],
): Promise<Config> {
  return saveConfig(instance, (data) => data[`${kind}s`] = change(entriesIn(data, kind)));
}

/**
 * Edits the config, and brings the agents' variables up to date. `alongside` writes files that change with the config
 * or not at all.
 */
export async function saveConfig(
  instance: Instance,
  change: (data: RawTable) => void,
  alongside?: (changes: FileChanges) => void,
): Promise<Config> {
  using _lock = await lockFolder(dirname(instance.configPath));
  using changes = new FileChanges();
  const config = editKeepingApproval(changes, instance, change);
  alongside?.(changes);
  changes.commit();

  try {
    // Agents' settings hold paths from the config.
    if (installedFor(instance).length > 0) await requireApproved(instance, config);
    await refreshAgents(instance, config);
  } catch (error) {
    const again = commandFor(instance, "setup");
    warn(`the agents' settings are out of date: ${explain(error)} Then run \`${again}\`.`);
  }
  return config;
}

/** The shell line that puts a changed config into force. */
export async function applyStep(instance: Instance): Promise<string> {
  const running = await liveStatus(instance).catch(() => true);
  return commandFor(instance, running ? "reload" : "start");
}

/** Ends an edit with the steps that are left. If a reload is the only one, it offers to take it. */
export async function finishEdit(input: Input, instance: Instance, steps: readonly string[] = []): Promise<void> {
  const running = steps.length === 0 && mayAsk(input) && await liveStatus(instance).catch(ignore);
  if (running && await offer(input, "Reload the running proxy now?")) {
    try {
      return await (await import("../commands/reload.ts")).reload(input);
    } catch (error) {
      warn(`the change is saved, but not in force: ${explain(error)}`);
    }
  }
  nextSteps(...steps, await applyStep(instance));
}
