import { readEditable } from "../../config/edit.ts";
import type { Action } from "../command.ts";
import { confirm } from "../confirm.ts";
import type { EntryKind } from "../entries/fields.ts";
import { applyStep, entriesIn, findEntry, saveEntries } from "../entries/store.ts";
import { done, nextSteps, note } from "../output.ts";

export function removeEntry(kind: EntryKind): Action {
  return async (input) => {
    const instance = await input.instance();
    const name = input.args[0]!;
    findEntry(kind, entriesIn(readEditable(instance.configPath), kind), name);
    await confirm(input, `Remove ${kind} ${name}?`);
    const config = await saveEntries(
      instance,
      kind,
      (entries) => entries.toSpliced(entries.indexOf(findEntry(kind, entries, name)), 1),
    );
    done(`Removed ${kind} ${name}`);
    for (const companion of config.routes.filter((route) => route.name === `${name}-git`)) {
      note(`Route ${companion.name} still sends its secret to ${companion.match.host}.`);
    }
    nextSteps(await applyStep(instance));
  };
}
