import { explain } from "../../base/errors.ts";
import { exists } from "../../base/files.ts";
import type { Instance } from "../../config/instance.ts";
import type { Config } from "../../config/types/config.ts";
import { fileCommand, type SecretUse, setCommand, withoutKeyring } from "../../project/entries/secret_uses.ts";
import { openApproved } from "../../project/project.ts";
import { isOwnEntry } from "../../secrets/keyring/keyring.ts";
import { announceSecrets } from "../announce.ts";
import { askIfChanged } from "../approval.ts";
import type { Input } from "../command.ts";
import { mayAsk, offer } from "../confirm.ts";
import { done, warn } from "../output.ts";
import { keyringAbsence, StoredSecret } from "../../project/stored_secret.ts";
import { readSecret } from "./secret_input.ts";

/** Offers to store the secrets that are missing from the keyring, and gives the steps that are left. */
export async function secretSteps(
  input: Input,
  { instance, config }: { instance: Instance; config: Config },
  uses: readonly SecretUse[],
): Promise<string[]> {
  const absence = uses.some(({ ref }) => isOwnEntry(ref)) && await keyringAbsence(config);
  const steps: string[] = [];
  for (const use of uses) {
    const { ref } = use;
    if (ref.source === "file" && !exists(ref.path)) steps.push(fileCommand(ref.path));
    if (ref.source === "env" && !Deno.env.get(ref.name)) steps.push(`export ${ref.name}=THE_SECRET`);
    if (!isOwnEntry(ref)) continue;
    if (absence) {
      warn(
        `${use.owner} cannot have its secret, because ${absence.message}.\n${withoutKeyring(instance, config, use)}`,
      );
      continue;
    }
    try {
      if (mayAsk(input)) {
        await askIfChanged(instance);
        const project = await openApproved(instance, config);
        if (await offerToStore(input, new StoredSecret(ref, project), use)) continue;
      }
    } catch (error) {
      warn(`no secret was stored: ${explain(error)}`);
    }
    steps.push(setCommand(instance, use));
  }
  return steps;
}

/** Tells whether the secret is in the keyring afterwards. */
async function offerToStore(input: Input, stored: StoredSecret, use: SecretUse): Promise<boolean> {
  if (await stored.exists()) {
    done(`Using the secret that is already in ${stored.label}`);
    return true;
  }
  const which = !use.auth ? "client secret" : use.extra === 0 ? "secret" : use.placeholder_env ?? "extra secret";
  if (!await offer(input, `Store the ${which} in the keyring now?`)) return false;
  using secret = await readSecret(stored.label, use.auth);
  await stored.fill(secret);
  done(`Stored ${stored.label}`);
  await announceSecrets();
  return true;
}
