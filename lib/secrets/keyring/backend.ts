import { SecretError } from "../secret.ts";
import type { SourceContext } from "../sources/source.ts";

/** This session has no keyring at all, as over SSH or in a container. */
export class NoKeyringError extends SecretError {}

/** The name of a keyring entry. */
export interface KeyringEntry {
  readonly service: string;
  readonly account: string;
}

/** An operating system's keyring, reached through its command-line tool. */
export interface Keyring {
  readonly program: string;
  /** The value, or undefined if there is no such entry. */
  read(entry: KeyringEntry, context: SourceContext): Promise<Uint8Array | undefined>;
  /** Refuses a value that the tool would cut short. */
  write(entry: KeyringEntry, value: Uint8Array, context: SourceContext): Promise<void>;
  remove(entry: KeyringEntry, context: SourceContext): Promise<void>;
}
