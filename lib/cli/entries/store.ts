import { CordonError, explain } from "../../base/errors.ts";
import { FileChanges, lockFolder } from "../../base/files.ts";
import { dirname } from "../../base/paths.ts";
import { suggest } from "../../base/suggest.ts";
import { commandFor } from "../../config/command_line.ts";
import { editConfig } from "../../config/edit.ts";
import type { Instance } from "../../config/instance.ts";
import { isTable, type RawTable } from "../../config/schema.ts";
import type { Config } from "../../config/types/config.ts";
import { liveStatus } from "../../daemon/control.ts";
import { install } from "../../integrations/install.ts";
import { installedFor } from "../../integrations/installed.ts";
import { displacementCautions } from "../../integrations/settings_file.ts";
import { readTokens } from "../../policy/token_file.ts";
import { warn } from "../output.ts";
import type { EntryKind } from "./fields.ts";

/** A config's entries of one kind, as they are written. */
export function entriesIn(data: RawTable, kind: EntryKind): RawTable[] {
  const entries = data[`${kind}s`];
  return Array.isArray(entries) ? entries.filter(isTable) : [];
}

export function takenNames(data: RawTable): unknown[] {
  return [...entriesIn(data, "route"), ...entriesIn(data, "listener")].map(({ name }) => name);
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

/** Replaces the entries of one kind with what `change` makes of them, and brings the agents' variables up to date. */
export async function saveEntries(
  instance: Instance,
  kind: EntryKind,
  change: (entries: RawTable[]) => RawTable[],
): Promise<Config> {
  using _lock = await lockFolder(dirname(instance.configPath));
  using changes = new FileChanges();
  const config = editConfig(changes, instance.configPath, (data) => data[`${kind}s`] = change(entriesIn(data, kind)));
  changes.commit();

  for (const record of installedFor(instance)) {
    const { name } = record;
    using update = new FileChanges();
    try {
      const token = readTokens(instance.tokensPath)?.find((token) => token.name === name)?.value;
      const known = displacementCautions(record);
      const updated = await install(update, { name, instance, config, token, refresh: record });
      update.commit();
      displacementCautions(updated).filter((caution) => !known.includes(caution)).forEach(warn);
    } catch (error) {
      warn(
        `the settings of ${name} are out of date: ${explain(error)} Then run \`${
          commandFor(instance, "setup", name)
        }\`.`,
      );
    }
  }
  return config;
}

/** The shell line that puts a changed config into force. */
export async function applyStep(instance: Instance): Promise<string> {
  const running = await liveStatus(instance).catch(() => true);
  return commandFor(instance, running ? "reload" : "start");
}
