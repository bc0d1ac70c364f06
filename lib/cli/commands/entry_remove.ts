import { readEditable } from "../../config/edit.ts";
import type { Action } from "../command.ts";
import { confirm } from "../confirm.ts";
import { noteCompanion } from "../entries/cautions.ts";
import type { EntryKind } from "../entries/fields.ts";
import { applyStep, entriesIn, findEntry, saveEntries } from "../entries/store.ts";
import { done, nextSteps } from "../output.ts";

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
    noteCompanion(config, name);
    nextSteps(await applyStep(instance));
  };
}
