import { CordonError } from "../../base/errors.ts";
import { exists } from "../../base/files.ts";
import { commandFor } from "../../config/command_line.ts";
import { entriesOf } from "../../config/entries.ts";
import type { Instance } from "../../config/instance.ts";
import { loadConfig } from "../../config/load.ts";
import { liveStatus } from "../../daemon/control.ts";
import { describeSecret } from "../../secrets/sources.ts";
import type { Input } from "../command.ts";
import { confirm } from "../confirm.ts";
import { done, nextSteps, note } from "../output.ts";
import { isOwnEntry, StoredSecret } from "../stored_secret.ts";

export async function set(input: Input): Promise<void> {
  const instance = await input.instance();
  const { stored, inUse } = await secretNamed(input, instance);
  await stored.storeFromUser();
  if (!inUse) nextSteps(commandFor(instance, "route add", "--account", input.args[0]!));
  else if (await liveStatus(instance)) {
    note("The running proxy uses it once any cache_ttl has passed.");
  } else nextSteps(commandFor(instance, "start"));
}

export async function remove(input: Input): Promise<void> {
  const { stored } = await secretNamed(input, await input.instance());
  if (!await stored.exists()) throw new CordonError(`there is no secret in ${stored.label}`, "Check the name.");
  await confirm(input, `Delete ${stored.label}?`);
  await stored.remove();
  done(`Deleted ${stored.label}`);
}

/** The keyring entry of a route or listener, or else the account of that name. */
async function secretNamed(input: Input, { configPath }: Instance): Promise<{ stored: StoredSecret; inUse: boolean }> {
  const name = input.args[0]!;
  const config = exists(configPath) || input.has("config") ? await loadConfig(configPath) : undefined;
  const entries = entriesOf(config);
  const ref = entries.find((entry) => entry.name === name)?.auth.secret ??
    { source: "keyring", service: "cordon", account: name };
  if (!isOwnEntry(ref)) {
    const message = `${name} reads ${describeSecret(ref)}, which is not a keyring entry of Cordon's`;
    throw new CordonError(message, "Change the secret there, or give it another source with `cordon route edit`.");
  }
  const inUse = entries.some(({ auth }) => describeSecret(auth.secret) === describeSecret(ref));
  return { stored: new StoredSecret(ref, config), inUse };
}
