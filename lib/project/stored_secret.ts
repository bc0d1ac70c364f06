import { equalBytes } from "../base/bytes.ts";
import { CordonError } from "../base/errors.ts";
import type { Config } from "../config/types/config.ts";
import { toolEnvironment } from "../secrets/tool_environment.ts";
import { storeInKeyring, systemKeyring } from "../secrets/keyring/keyring.ts";
import { type Keyring, type KeyringEntry, NoKeyringError } from "../secrets/keyring/backend.ts";
import type { Secret } from "../secrets/secret.ts";
import type { SourceContext } from "../secrets/sources/source.ts";
import { type Consent, makeKnown, requireConsent } from "./keyring_users.ts";
import type { ApprovedProject } from "./project.ts";

// Long enough for a person to unlock the keyring.
const UNLOCK_MS = 120_000;
const PROBE_MS = 3000;

/** A keyring entry, as the commands work on it. */
export class StoredSecret {
  readonly label: string;
  readonly #entry: KeyringEntry;
  readonly #project: ApprovedProject | undefined;
  readonly #context: SourceContext;
  readonly #keyring: Keyring = systemKeyring();

  /** `project` is undefined in a folder that has no config. */
  constructor(entry: KeyringEntry, project: ApprovedProject | undefined) {
    this.label = `keyring:${entry.service}/${entry.account}`;
    this.#entry = entry;
    this.#project = project;
    this.#context = { env: toolEnvironment(project?.config), timeoutMs: UNLOCK_MS };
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
  async store(secret: Secret, consent: Consent): Promise<void> {
    await requireConsent(this.#entry, this.#project?.instance, async (entry, configs) => {
      if (await this.compare(secret) === "other") await consent(entry, configs);
    });
    await this.#write(secret);
  }

  /** Like `store`, but it never replaces another secret. Tells whether the entry was empty. */
  async fill(secret: Secret): Promise<boolean> {
    const held = await this.compare(secret);
    if (held === "other") throw new CordonError(`${this.label} has been given another secret`, "Run this again.");
    if (held === "nothing") await this.#write(secret);
    return held === "nothing";
  }

  /** Empties the entry that `fill` has just found empty. */
  undoFill(): Promise<void> {
    return this.#keyring.remove(this.#entry, this.#context);
  }

  async remove(consent: Consent): Promise<void> {
    await requireConsent(this.#entry, this.#project?.instance, consent);
    await this.#keyring.remove(this.#entry, this.#context);
  }

  async #write(secret: Secret): Promise<void> {
    if (this.#project) makeKnown(this.#project);
    await storeInKeyring(this.#entry, secret.reveal(), this.#context);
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

/**
 * A keyring account that holds this secret or none. All projects share one keyring, and another's key of the same name
 * must survive.
 */
export async function accountFor(
  project: ApprovedProject,
  secret: Secret,
  { name, service = "cordon", isTaken }: { name: string; service?: string; isTaken?: (account: string) => boolean },
): Promise<string> {
  for (let count = 0;; count++) {
    const account = [name, ...count > 0 ? [project.instance.namespace] : [], ...count > 1 ? [count] : []].join("-");
    if (!isTaken?.(account) && await new StoredSecret({ service, account }, project).compare(secret) !== "other") {
      return account;
    }
  }
}
