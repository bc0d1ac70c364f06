import { UsageError } from "../../base/errors.ts";
import { readEditable } from "../../config/edit.ts";
import { entriesOf } from "../../config/entries.ts";
import type { KeyField } from "../../config/key.ts";
import type { ConfigProblem } from "../../config/schema.ts";
import { sameData } from "../../config/toml_edit.ts";
import { findEntry, rawEntries } from "../../project/entries/entries.ts";
import { usesOf } from "../../project/entries/secret_uses.ts";
import type { Action, Input } from "../command.ts";
import { offer } from "../confirm.ts";
import { confirmPlaceholder, warnOfRoute } from "../entries/cautions.ts";
import { companionsOf, follow, listRoutes, replaceWithExtras } from "../../presets/companions.ts";
import { type Draft, flatten, merge, toEntry, withDefaults } from "../../project/entries/draft.ts";
import { CREDENTIAL_KEYS, extraDraft, extraProblems, extrasOf, withExtra } from "../../project/entries/extra.ts";
import { type EntryKind, fieldAt, SOURCE } from "../../project/entries/fields.ts";
import { draftFromFlags, extraIndex, requireNone } from "../entries/flags.ts";
import { problemsAmong, problemsOf } from "../../project/entries/problems.ts";
import { withWholeLists } from "../../project/entries/rule_edits.ts";
import { secretSteps } from "../entries/secret_steps.ts";
import { finishEdit, saveEntries } from "../entries/store.ts";
import { runWizard } from "../entries/wizard.ts";
import { done, isInteractive, note, warn } from "../output.ts";

export function editEntry(kind: EntryKind): Action {
  return async (input) => {
    const instance = await input.instanceToEdit();
    const name = input.args[0]!;
    const data = readEditable(instance.configPath);
    const start = flatten(kind, findEntry(kind, rawEntries(data, kind), name));
    const extra = extraIndex(input, extrasOf(start).length + 1);
    const changes = extra === undefined
      ? await changesTo(kind, input, {
        start,
        problems: (draft) => problemsAmong(kind, draft, { data, replaces: start }),
      })
      : await changesTo(kind, input, {
        start: extraDraft(start, extra),
        problems: (draft) => extraProblems(start, extra, draft),
        keys: CREDENTIAL_KEYS,
      });
    await confirmPlaceholder(input, changes);

    const apply = (entry: Draft): Draft => {
      const draft = withDefaults(kind, merge(kind, extra === undefined ? entry : extraDraft(entry, extra), changes));
      requireNone(kind, extra === undefined ? problemsOf(kind, draft) : extraProblems(entry, extra, draft));
      return extra === undefined ? draft : withExtra(entry, extra, draft);
    };
    const edited = apply(start);
    const companions = kind === "route" && extra === undefined ? companionsOf(start, rawEntries(data, kind)) : [];
    const followed = (companion: Draft): Draft =>
      follow(companion, Object.keys(changes), { before: start, after: edited });
    const concerned = companions.some((companion) => !sameData(followed(companion), companion));
    const all = concerned && (input.has("all") || await offer(input, `Change ${listRoutes(companions)} too?`));

    // Applied to the entries as they are by now, in case another edit came in between.
    const config = await saveEntries(instance, kind, (entries) => {
      const main = findEntry(kind, entries, name);
      if (extra !== undefined) return replaceWithExtras(entries, main, apply(flatten(kind, main)));
      return entries.map((entry) => {
        if (entry === main) return toEntry(kind, apply(flatten(kind, entry)));
        const follows = all && companions.some(({ name }) => name === entry.name);
        return follows ? toEntry(kind, followed(flatten(kind, entry))) : entry;
      });
    });
    done(`Changed ${kind} ${edited.name}`);
    warnOfRoute(config, edited.name);
    const hasRules = (draft: Draft): boolean => Object.keys(toEntry(kind, draft)).includes("rules");
    if (hasRules(start) && !hasRules(edited)) warn(`route ${edited.name} now has no rules, so it allows everything`);
    if (all) done(`Changed ${listRoutes(companions)} too`);
    else if (companions.length > 0) {
      note(`Its companions are unchanged: ${listRoutes(companions)}.`);
      if (concerned) note("An edit with --all changes them too.");
    }
    const isNew = extra === extrasOf(start).length;
    const uses = usesOf(entriesOf(config).find(({ name }) => name === edited.name)!).filter(({ key, extra: number }) =>
      number === (extra ?? -1) + 1 && (isNew || `auth.${key.split(".").at(-1)}.source` in changes)
    );
    await finishEdit(input, instance, await secretSteps(input, { instance, config }, uses));
  };
}

interface Target {
  readonly start: Draft;
  readonly problems: (draft: Draft) => ConfigProblem[];
  /** The keys that it has, if not all of an entry's. */
  readonly keys?: RegExp;
}

/** What the flags change, or else what the user changes in the wizard. */
async function changesTo(kind: EntryKind, input: Input, { start, problems, keys = /./ }: Target): Promise<Draft> {
  const changes = withWholeLists(start, draftFromFlags(kind, input, start), input.values("remove-rule"));
  const stray = Object.keys(changes).find((key) => !keys.test(key));
  if (stray) {
    throw new UsageError(`--${fieldAt(kind, stray)!.flag} does not go with --extra`, "It is for the route as a whole.");
  }
  const switches = SOURCE in start && SOURCE in changes && changes[SOURCE] !== String(start[SOURCE]).toLowerCase();
  if (switches && !input.has("source") && !input.has("op")) {
    throw new UsageError(
      `${input.args[0]} reads its secret from ${start[SOURCE]}`,
      `To change that, add --source ${changes[SOURCE]}.`,
    );
  }
  if (Object.keys(changes).length > 0) return changes;
  if (!isInteractive()) throw new UsageError("no flag says what to change", `See \`cordon ${kind} edit --help\`.`);
  const answers = await runWizard(kind, { start, asks: ({ key }: KeyField) => keys.test(key), problems });
  return Object.fromEntries(Object.entries(answers).filter(([key, value]) => value !== start[key]));
}
