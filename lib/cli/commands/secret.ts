import { CordonError } from "../../base/errors.ts";
import { exists } from "../../base/files.ts";
import { commandFor } from "../../config/command_line.ts";
import { secretRefsOf } from "../../config/entries.ts";
import type { Instance } from "../../config/instance.ts";
import { liveStatus } from "../../daemon/control.ts";
import {
  keyringEntryFor,
  ownEntryCommand,
  type SecretUse,
  setCommand,
  usesOf,
  withoutKeyring,
} from "../../project/entries/secret_uses.ts";
import type { ApprovedProject } from "../../project/project.ts";
import { isOwnEntry } from "../../secrets/keyring/keyring.ts";
import { describeSecret } from "../../secrets/sources/sources.ts";
import { announceSecrets } from "../announce.ts";
import { askAndOpenApproved } from "../approval.ts";
import type { Input } from "../command.ts";
import { askConsent, confirm } from "../confirm.ts";
import { readSecret } from "../entries/secret_input.ts";
import { done, nextSteps, note } from "../output.ts";
import { keyringAbsence, StoredSecret } from "../../project/stored_secret.ts";

export async function set(input: Input): Promise<void> {
  const instance = await input.instance();
  const { stored, project, use } = await secretNamed(input, instance);
  const config = project?.config;
  // Before the prompt, so that nobody pastes a secret in vain.
  const absence = await keyringAbsence(config);
  if (absence) throw use ? new CordonError(absence.message, withoutKeyring(instance, config!, use)) : absence;
  using secret = await readSecret(stored.label, use?.auth);
  const alone = use
    ? `To give this project an entry of its own, run \`${ownEntryCommand(instance, config!, use)}\`.`
    : "";
  await stored.store(secret, askConsent(input, "replace", alone));
  done(`Stored ${stored.label}`);
  await announceSecrets();

  if (!secretRefsOf(config).some((ref) => describeSecret(ref) === stored.label)) {
    return nextSteps(commandFor(instance, "route add", "--account", input.args[0]!));
  }
  const steps: string[] = [];
  for (const other of use ? usesOf(use.entry) : []) {
    const isMissing = other.key !== use!.key && isOwnEntry(other.ref) &&
      !await new StoredSecret(other.ref, project).exists();
    if (isMissing) steps.push(setCommand(instance, other));
  }
  const live = await liveStatus(instance).catch(() => undefined);
  if (!live || live.stale) steps.push(commandFor(instance, live ? "reload" : "start"));
  if (steps.length > 0) nextSteps(...steps);
  else note("The running proxy uses it from now on.");
}

export async function remove(input: Input): Promise<void> {
  const { stored } = await secretNamed(input, await input.instance());
  if (!await stored.exists()) throw new CordonError(`there is no secret in ${stored.label}`, "Check the name.");
  await confirm(input, `Delete ${stored.label}?`);
  await stored.remove(askConsent(input, "delete"));
  done(`Deleted ${stored.label}`);
  await announceSecrets();
}

async function secretNamed(
  input: Input,
  instance: Instance,
): Promise<{ stored: StoredSecret; project?: ApprovedProject; use?: SecretUse }> {
  const project = exists(instance.configPath) || input.has("config") ? await askAndOpenApproved(instance) : undefined;
  const wanted = { name: input.args[0]!, extra: input.number("extra"), clientSecret: input.has("client-secret") };
  const { ref, use } = keyringEntryFor(instance, project?.config, wanted);
  return { stored: new StoredSecret(ref, project), project, use };
}
