// What the commands that add routes and listeners have in common.

import { readEditable } from "../../config/edit.ts";
import type { Instance } from "../../config/instance.ts";
import type { RawTable } from "../../config/schema.ts";
import type { Config } from "../../config/types/config.ts";
import { validateConfig } from "../../config/validate.ts";
import { secretFile, secretVariable } from "../../project/entries/secret_uses.ts";
import { askIfChanged } from "../approval.ts";
import type { Input } from "../command.ts";
import { mayAsk } from "../confirm.ts";
import { note } from "../output.ts";
import { keyringAbsence } from "../../project/stored_secret.ts";
import { type Draft, merge } from "../../project/entries/draft.ts";
import { type EntryKind, SOURCE } from "../../project/entries/fields.ts";
import { runWizard, type WizardOptions } from "./wizard.ts";

const GOOGLE_TOKEN_URL = "https://oauth2.googleapis.com/token";

export interface Addition {
  readonly input: Input;
  readonly instance: Instance;
  /** The config so far, as it is written and as it loads. */
  readonly data: RawTable;
  readonly config: Config;
}

/** It throws for a config that is not valid or is not approved when asked, before any question has been answered in vain. */
export async function beginAddition(input: Input): Promise<Addition> {
  const instance = await input.instanceToEdit();
  if (mayAsk(input)) await askIfChanged(instance);
  const data = readEditable(instance.configPath);
  return { input, instance, data, config: validateConfig(data, instance.configPath) };
}

/** Whether there is a person to pick a source, because the entry would use a keyring and there is none. */
export async function findsNoKeyring({ input, config }: Addition, draft: Draft): Promise<boolean> {
  const absence = mayAsk(input) && !(SOURCE in draft) && await keyringAbsence(config);
  if (absence) note(`The secret needs another place than the keyring, because ${absence.message}.`);
  return !!absence;
}

/** Runs the wizard for a new entry, and gives the entry. */
export async function askAbout(
  kind: EntryKind,
  { instance }: Addition,
  options: WizardOptions,
): Promise<Draft> {
  const usual = (options.start[SOURCE] ?? "keyring") === "keyring" ? { [SOURCE]: "file" } : {};
  const start = options.noKeyring ? merge(kind, options.start, usual) : options.start;
  const suggest = (draft: Draft): Draft => ({
    "auth.secret.path": secretFile(instance, String(draft.name)),
    "auth.secret.name": secretVariable(String(draft.name)),
    "auth.secret.argv": /^aws_/.test(String(draft["auth.type"]))
      ? ["aws", "configure", "export-credentials"]
      : undefined,
    "auth.token_url": draft["auth.grant"] === "jwt_bearer" ? GOOGLE_TOKEN_URL : undefined,
    ...options.suggest?.(draft),
  });
  return merge(kind, start, await runWizard(kind, { ...options, start, suggest }));
}
