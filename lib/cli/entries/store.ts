import { explain, ignore } from "../../base/errors.ts";
import { commandFor } from "../../config/command_line.ts";
import type { Instance } from "../../config/instance.ts";
import type { RawTable } from "../../config/schema.ts";
import type { Config } from "../../config/types/config.ts";
import { saveEdit } from "../../project/edit.ts";
import { liveStatus } from "../../daemon/control.ts";
import { installedFor } from "../../agents/settings/installed.ts";
import { rawEntries } from "../../project/entries/entries.ts";
import { openProject } from "../../project/project.ts";
import { refreshAgents } from "../../agents/settings/refresh.ts";
import type { Input } from "../command.ts";
import { mayAsk, offer } from "../confirm.ts";
import { nextSteps, warn } from "../output.ts";
import type { EntryKind } from "../../project/entries/fields.ts";

/** Replaces the entries of one kind with what `change` makes of them. */
export async function saveEntries(
  instance: Instance,
  kind: EntryKind,
  change: (entries: RawTable[]) => RawTable[],
): Promise<Config> {
  const config = await saveEdit(instance, (data) => data[`${kind}s`] = change(rawEntries(data, kind)));
  await updateAgents(instance, config);
  return config;
}

/** Brings the agents' variables up to date with a config that has just been edited. */
export async function updateAgents(instance: Instance, edited: Config): Promise<void> {
  try {
    if (installedFor(instance).length === 0) return;
    (await refreshAgents(await openProject(instance, edited))).forEach(warn);
  } catch (error) {
    const again = commandFor(instance, "setup");
    warn(`the agents' settings are out of date: ${explain(error)} Then run \`${again}\`.`);
  }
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
