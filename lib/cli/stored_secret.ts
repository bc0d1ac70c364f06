import { equalBytes } from "../base/bytes.ts";
import { explain } from "../base/errors.ts";
import type { Config } from "../config/types/config.ts";
import { sendCommand } from "../daemon/control.ts";
import { registrations } from "../project/registry.ts";
import { toolEnvironment } from "../secrets/tool_environment.ts";
import { storeInKeyring, systemKeyring } from "../secrets/keyring/keyring.ts";
import { type Keyring, type KeyringEntry, NoKeyringError } from "../secrets/keyring/backend.ts";
import type { Secret } from "../secrets/secret.ts";
import type { SourceContext } from "../secrets/sources/source.ts";
import { warn } from "./output.ts";

// Long enough for a person to unlock the keyring.
const UNLOCK_MS = 120_000;
const PROBE_MS = 3000;

/** A keyring entry, as the commands work on it. */
export class StoredSecret {
  readonly label: string;
  readonly #entry: KeyringEntry;
  readonly #context: SourceContext;
  readonly #keyring: Keyring = systemKeyring();

  constructor(entry: KeyringEntry, config: Config | undefined) {
    this.label = `keyring:${entry.service}/${entry.account}`;
    this.#entry = entry;
    this.#context = { env: toolEnvironment(config), timeoutMs: UNLOCK_MS };
  }

  async exists(): Promise<boolean> {
    return (await this.#keyring.read(this.#entry, this.#context))?.fill(0) !== undefined;
  }

  /** What the entry holds, measured against a secret. */
  async compare(secret: Secret): Promise<"nothing" | "same" | "other"> {
    const stored = await this.#keyring.read(this.#entry, this.#context);
    if (!stored) return "nothing";
    const same = equalBytes(stored, secret.reveal());
    stored.fill(0);
    return same ? "same" : "other";
  }

  /** Stores a secret, and reads it back. If it comes back changed, the old one is put back. */
  store(secret: Secret): Promise<void> {
    return storeInKeyring(this.#entry, secret.reveal(), this.#context);
  }

  remove(): Promise<void> {
    return this.#keyring.remove(this.#entry, this.#context);
  }
}

/** Why there is no keyring here, if there is none. It looks for an entry that nobody has, so nothing is unlocked. */
export async function keyringAbsence(config: Config | undefined): Promise<NoKeyringError | undefined> {
  // Every Mac has one.
  if (Deno.build.os === "darwin") return undefined;
  const context = { env: toolEnvironment(config), timeoutMs: PROBE_MS };
  const outcome = await systemKeyring().read({ service: "cordon", account: crypto.randomUUID() }, context).catch((
    error,
  ) => error);
  return outcome instanceof NoKeyringError ? outcome : undefined;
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
