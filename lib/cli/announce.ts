import { explain } from "../base/errors.ts";
import type { Instance } from "../config/instance.ts";
import { sendCommand } from "../daemon/control.ts";
import { registrations } from "../project/registry.ts";
import { warn } from "./output.ts";

/** Has every running instance that shares the tokens read them now, rather than within half a second. */
export async function announceTokens({ namespace }: Instance): Promise<void> {
  const sharing = registrations().filter((other) => other.namespace === namespace);
  await Promise.all(sharing.map((other) => sendCommand(other, "tokens").catch((error) => warn(explain(error)))));
}

/** Has every running instance forget the keyring's values. Any of them may read any entry. */
export async function announceSecrets(): Promise<void> {
  await Promise.all(
    registrations().map((instance) =>
      sendCommand(instance, "secrets").catch((error) =>
        warn(`the proxy of ${instance.config} may keep the old secret until it is reloaded: ${explain(error)}`)
      )
    ),
  );
}
