import { equalBytes, readAtMost, utf8 } from "../base/bytes.ts";
import { CordonError, ignore } from "../base/errors.ts";
import type { SecretRef } from "../config/types/secret_ref.ts";
import type { Config } from "../config/types/config.ts";
import { childEnvironment } from "../secrets/child_environment.ts";
import { systemKeyring } from "../secrets/keyring.ts";
import type { Keyring, KeyringEntry } from "../secrets/keyring_backend.ts";
import { MAX_SECRET, Secret, withoutFinalNewline } from "../secrets/secret.ts";
import type { SourceContext } from "../secrets/source.ts";
import { done } from "./output.ts";

// Long enough for a person to unlock the keyring.
const UNLOCK_MS = 120_000;

/** Whether a reference names a keyring entry that Cordon may write. Storing over another program's destroys it. */
export function isOwnEntry(ref: SecretRef): ref is Extract<SecretRef, { source: "keyring" }> {
  return ref.source === "keyring" && ref.decode === undefined && !ref.service.startsWith("gh:");
}

/** A keyring entry, as the commands work on it. */
export class StoredSecret {
  readonly label: string;
  readonly #entry: KeyringEntry;
  readonly #context: SourceContext;
  readonly #keyring: Keyring = systemKeyring();

  constructor(entry: KeyringEntry, config: Config | undefined) {
    this.label = `keyring:${entry.service}/${entry.account}`;
    this.#entry = entry;
    this.#context = { env: childEnvironment(config), timeoutMs: UNLOCK_MS };
  }

  async exists(): Promise<boolean> {
    return (await this.#read())?.fill(0) !== undefined;
  }

  /** Takes a value from a hidden prompt or stdin, and stores it. If it does not read back, the old one is put back. */
  async storeFromUser(): Promise<void> {
    using secret = new Secret(await readValue(this.label));
    const old = await this.#read();
    await this.#keyring.write(this.#entry, secret.reveal(), this.#context);
    const stored = await this.#read();
    if (stored && equalBytes(stored, secret.reveal())) return done(`Stored ${this.label}`);
    await (old ? this.#keyring.write(this.#entry, old, this.#context) : this.remove()).catch(ignore);
    throw new CordonError(
      "the keyring did not keep the value as it was given",
      "Use a file or 1Password for this secret.",
    );
  }

  remove(): Promise<void> {
    return this.#keyring.remove(this.#entry, this.#context);
  }

  #read(): Promise<Uint8Array | undefined> {
    return this.#keyring.read(this.#entry, this.#context);
  }
}

async function readValue(label: string): Promise<Uint8Array> {
  if (Deno.stdin.isTerminal()) return utf8(await (await import("./prompts.ts")).askHidden(`Secret for ${label}`));
  const input = await readAtMost(Deno.stdin, MAX_SECRET + 2);
  if (!input) throw new CordonError("the secret is over 64 KiB", "Check what is piped in.");
  const value = withoutFinalNewline(input);
  if (value.length === 0) throw new CordonError("stdin holds no secret", "Pipe it in, or run this on a terminal.");
  return value;
}
