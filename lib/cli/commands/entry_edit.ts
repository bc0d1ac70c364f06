import { readEditable } from "../../config/edit.ts";
import { type Action, UsageError } from "../command.ts";
import { confirmPlaceholder, noteCompanion, warnOfRoute } from "../entries/cautions.ts";
import { draftFromFlags, flatten, merge, requireValid, toEntry, withDefaults } from "../entries/draft.ts";
import { type EntryKind, SOURCE } from "../entries/fields.ts";
import { applyStep, entriesIn, findEntry, saveEntries, takenNames } from "../entries/store.ts";
import { done, isInteractive, nextSteps } from "../output.ts";

export function editEntry(kind: EntryKind): Action {
  return async (input) => {
    const instance = await input.instance();
    const name = input.args[0]!;
    let changes = draftFromFlags(kind, input);
    const data = readEditable(instance.configPath);
    const start = flatten(findEntry(kind, entriesIn(data, kind), name));

    if (SOURCE in changes && !input.has("source") && changes[SOURCE] !== String(start[SOURCE]).toLowerCase()) {
      throw new UsageError(
        `${name} reads its secret from ${start[SOURCE]}`,
        `To change that, add --source ${changes[SOURCE]}.`,
      );
    }
    if (Object.keys(changes).length === 0) {
      if (!isInteractive()) throw new UsageError("no flag says what to change", `See \`cordon ${kind} edit --help\`.`);
      const { runWizard } = await import("../entries/wizard.ts");
      const others = takenNames(data).filter((other) => other !== name);
      const answers = await runWizard(kind, { start, asks: () => true, takenNames: others });
      changes = Object.fromEntries(Object.entries(answers).filter(([key, value]) => value !== start[key]));
    }
    await confirmPlaceholder(input, changes);

    // Applied to the entry as it is by now, in case another edit came in between.
    const config = await saveEntries(instance, kind, (entries) => {
      const entry = findEntry(kind, entries, name);
      const draft = withDefaults(kind, merge(kind, flatten(entry), changes));
      requireValid(kind, draft);
      return entries.with(entries.indexOf(entry), toEntry(kind, draft));
    });
    done(`Changed ${kind} ${changes.name ?? name}`);
    warnOfRoute(config, changes.name ?? name);
    noteCompanion(config, name);
    nextSteps(await applyStep(instance));
  };
}
