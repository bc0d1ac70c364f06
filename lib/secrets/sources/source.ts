import type { Environment } from "../../base/subprocess.ts";
import type { SecretRef } from "../../config/types/secret_ref.ts";
import type { SecretsConfig } from "../../config/types/config.ts";

/** What a source may use while it reads. */
export interface SourceContext {
  /** The environment for any program that it runs. */
  readonly env: Environment;
  /** Fires when Cordon stops. */
  readonly signal?: AbortSignal;
  readonly timeoutMs?: number;
  readonly providers?: SecretsConfig["providers"];
}

export type RefOf<Name extends SecretRef["source"]> = Extract<SecretRef, { source: Name }>;

/** One kind of place where secrets are kept. */
export interface Source<Ref extends SecretRef> {
  /** The reference in a few words, for people. */
  describe(ref: Ref): string;
  /** Gives the value as it is saved there, or throws a `SecretError`. */
  read(ref: Ref, context: SourceContext): Promise<Uint8Array> | Uint8Array;
  /** How long a read may take, if not the usual time. */
  readonly timeoutMs?: number;
  /** Where the back-off after failures stops growing, if not at the usual time. */
  readonly longestPauseMs?: number;
  /** It may ask the user for authorisation, once for each read that starts before the first is authorised. */
  readonly prompts?: boolean;
  /** Its value cannot be changed from outside the process, so one read is enough. */
  readonly constant?: boolean;
}
