import { commandFor } from "../../config/command_line.ts";
import { readEditable } from "../../config/edit.ts";
import type { Instance } from "../../config/instance.ts";
import { findEntry, rawEntries } from "../../project/entries/entries.ts";
import type { Action, Input } from "../command.ts";
import { confirm, offer } from "../confirm.ts";
import { companionsOf, listRoutes, replaceWithExtras } from "../../presets/companions.ts";
import { flatten } from "../../project/entries/draft.ts";
import { extrasOf, withExtra } from "../../project/entries/extra.ts";
import type { EntryKind } from "../../project/entries/fields.ts";
import { extraIndex } from "../entries/flags.ts";
import { finishEdit, saveEntries } from "../entries/store.ts";
import { done, note, warn } from "../output.ts";

export function removeEntry(kind: EntryKind): Action {
  return async (input) => {
    const instance = await input.instanceToEdit();
    const name = input.args[0]!;
    const entries = rawEntries(readEditable(instance.configPath), kind);
    const main = flatten(kind, findEntry(kind, entries, name));
    const extra = extraIndex(input, extrasOf(main).length);
    if (extra !== undefined) return await removeExtra(input, instance, extra);

    const companions = kind === "route" ? companionsOf(main, entries) : [];
    const named = input.has("all") && companions.length > 0;
    await confirm(input, `Remove ${kind} ${name}${named ? `, ${listRoutes(companions)}` : ""}?`);
    const all = named || (companions.length > 0 && await offer(input, `Remove ${listRoutes(companions)} too?`));
    const doomed = [main, ...all ? companions : []].map(({ name }) => name);
    await saveEntries(instance, kind, (entries) => {
      const first = findEntry(kind, entries, name);
      return entries.filter((entry) => entry !== first && !doomed.slice(1).includes(entry.name));
    });
    for (const name of doomed) done(`Removed ${kind} ${name}`);
    if (!all && companions.length > 0) {
      warn(`its companions are unchanged, and still send the secret: ${listRoutes(companions)}. To remove them:`);
      for (const { name } of companions) note(`  ${commandFor(instance, "route remove", String(name))}`);
    }
    await finishEdit(input, instance);
  };
}

async function removeExtra(input: Input, instance: Instance, index: number): Promise<void> {
  const name = input.args[0]!;
  await confirm(input, `Remove extra credential ${index + 1} of route ${name}?`);
  await saveEntries(instance, "route", (entries) => {
    const entry = findEntry("route", entries, name);
    return replaceWithExtras(entries, entry, withExtra(flatten("route", entry), index, undefined));
  });
  done(`Removed extra credential ${index + 1} of route ${name}`);
  await finishEdit(input, instance);
}
