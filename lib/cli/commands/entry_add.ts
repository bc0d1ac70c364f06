import { CordonError, explain } from "../../base/errors.ts";
import { commandFor } from "../../config/command_line.ts";
import { readEditable } from "../../config/edit.ts";
import { entriesOf } from "../../config/entries.ts";
import type { Instance } from "../../config/instance.ts";
import type { KeyField } from "../../config/key.ts";
import type { Config } from "../../config/types/config.ts";
import type { Action } from "../command.ts";
import { confirmPlaceholder, warnOfRoute } from "../entries/cautions.ts";
import {
  type Draft,
  draftFromFlags,
  merge,
  problemsOf,
  requireValid,
  toEntry,
  withDefaults,
} from "../entries/draft.ts";
import type { EntryKind } from "../entries/fields.ts";
import { PRESETS } from "../../integrations/presets.ts";
import { applyStep, saveEntries, takenNames } from "../entries/store.ts";
import { done, isInteractive, nextSteps, warn } from "../output.ts";
import { isOwnEntry, StoredSecret } from "../stored_secret.ts";

/** The keys that a preset's later routes take from its first: the secret, and every limit. */
const SHARED = /^(?:auth\.secret\.|match\.(?:methods|paths)|redact|allow_http)/;

export function addEntry(kind: EntryKind): Action {
  return async (input) => {
    const instance = await input.instance();
    const [preset] = input.args;
    const [main, ...others] = preset === undefined ? [] : PRESETS[preset]!;
    let given = merge(kind, main ? { name: preset, ...main, "auth.type": "header" } : {}, draftFromFlags(kind, input));
    const taken = takenNames(readEditable(instance.configPath));

    const incomplete = problemsOf(kind, withDefaults(kind, given)).some(({ message }) => message === "is missing");
    if (incomplete && isInteractive()) {
      const start = given;
      const asks = ({ key }: KeyField): boolean => !(key in start) && (!main || key.startsWith("auth.secret."));
      given = merge(
        kind,
        start,
        await (await import("../entries/wizard.ts")).runWizard(kind, { start, asks, takenNames: taken }),
      );
    }

    const first = withDefaults(kind, given);
    // A secret for another host, such as a company's own GitHub, must not go to the preset's other hosts.
    const companions = first["match.host"] === main?.["match.host"] ? others : [];
    const shared = Object.fromEntries(Object.entries(first).filter(([key]) => SHARED.test(key)));
    const drafts: Draft[] = [
      first,
      ...companions.map((route) => ({ ...route, ...shared, name: `${first.name}${route.name}` })),
    ];
    for (const draft of drafts) {
      requireValid(kind, draft);
      if (!taken.includes(draft.name)) continue;
      throw new CordonError(
        `the name "${draft.name}" is taken`,
        `Pick another with --name, or use \`cordon ${kind} edit\`.`,
      );
    }
    await confirmPlaceholder(input, first);

    const config = await saveEntries(
      instance,
      kind,
      (entries) => [...entries, ...drafts.map((draft) => toEntry(kind, draft))],
    );
    for (const draft of drafts) {
      done(`Added ${kind} ${draft.name} for ${draft["match.host"] ?? draft.upstream}`);
      warnOfRoute(config, draft.name);
    }
    nextSteps(...await offerToStore(instance, config, String(first.name)), await applyStep(instance));
  };
}

/** Offers to store a new entry's keyring secret, and gives the step that is left if it is still missing. */
async function offerToStore(instance: Instance, config: Config, name: string): Promise<string[]> {
  const { secret } = entriesOf(config).find((entry) => entry.name === name)!.auth;
  if (!isOwnEntry(secret)) return [];
  try {
    const stored = new StoredSecret(secret, config);
    if (isInteractive()) {
      if (await stored.exists()) {
        done(`Using the secret that is already in ${stored.label}`);
        return [];
      }
      if (await (await import("../prompts.ts")).askYesNo("Store the secret in the keyring now?")) {
        await stored.storeFromUser();
        return [];
      }
    }
  } catch (error) {
    warn(`no secret was stored: ${explain(error)}`);
  }
  return [commandFor(instance, "secret set", name)];
}
