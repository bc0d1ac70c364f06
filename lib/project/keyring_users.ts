// All projects share one keyring, and an entry may hold the only copy of a key. So no command replaces or deletes an
// entry that another project reads until the user has seen that project's name and agreed.

import { FileChanges, readText } from "../base/files.ts";
import { secretRefsOf } from "../config/entries.ts";
import type { Instance } from "../config/instance.ts";
import type { KeyringEntry } from "../secrets/keyring/backend.ts";
import type { ApprovedProject } from "./project.ts";
import { knownProjects, registerIfNew } from "./registry.ts";

/** Names the other configs that read an entry, and throws unless the user agrees to change it for them too. */
export type Consent = (entry: KeyringEntry, configs: readonly string[]) => Promise<void>;

/** Registers a project that uses the keyring, even if it has never been set up or started. */
export function makeKnown({ instance, config, original }: ApprovedProject): void {
  // Once registered, a copy could pass for a project that has always been here, and come up open.
  if (original || !secretRefsOf(config).some(({ source }) => source === "keyring")) return;
  using changes = new FileChanges();
  registerIfNew(changes, instance, config.listen);
  changes.commit();
}

/** Call before an entry is replaced or deleted. */
export async function requireConsent(entry: KeyringEntry, own: Instance | undefined, consent: Consent): Promise<void> {
  const users = (await knownProjects()).filter(({ registration, config }) => {
    if (registration.config === own?.configPath) return false;
    // A config with a typo in it still needs its keys once the typo is mended.
    if (!config) return mentions(registration.config, entry.account);
    return secretRefsOf(config).some((ref) =>
      ref.source === "keyring" && ref.service === entry.service && ref.account === entry.account
    );
  });
  if (users.length > 0) await consent(entry, users.map(({ registration }) => registration.config).sort());
}

/** A file that cannot be read may mention anything. */
function mentions(file: string, text: string): boolean {
  try {
    return readText(file)?.includes(text) ?? false;
  } catch {
    return true;
  }
}
