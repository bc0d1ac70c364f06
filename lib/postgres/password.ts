import type { SecretReader } from "../secrets/reader.ts";
import { Secret, SecretError } from "../secrets/secret.ts";

const FREE_REREADS = 3;
const MAX_PAUSE_MS = 60_000;

/** Refuses a password that the protocol cannot carry. */
export function requireSendable(secret: Secret): void {
  if (secret.reveal().includes(0)) {
    throw new SecretError("the password holds a NUL byte", "Store it again without one.");
  }
}

/** A listener's password: read at start, and again only when the server rejects it. */
export class Password {
  readonly #reader: SecretReader;
  // Not zeroed when replaced, since a login that is under way may still be using it.
  #current: Secret | undefined;
  #rereading: Promise<void> | undefined;
  #futileRereads = 0;
  #nextReread = 0;

  constructor(reader: SecretReader) {
    this.#reader = reader;
  }

  get current(): Secret {
    if (!this.#current) throw new Error("the password has not been read");
    return this.#current;
  }

  /** Keeps a copy of a value that has just been read. */
  readonly accept = (secret: Secret): void => {
    requireSendable(secret);
    if (!this.#current?.equals(secret)) this.#current = new Secret(new Uint8Array(secret.reveal()));
  };

  /** A password other than the rejected one, if the source now has one. */
  async replacementFor(rejected: Secret): Promise<Secret | undefined> {
    if (this.#current === rejected && Date.now() >= this.#nextReread) {
      await (this.#rereading ??= this.#reread().finally(() => this.#rereading = undefined));
    }
    return this.#current === rejected ? undefined : this.#current;
  }

  /** Pauses longer after each futile read, so that a pool that keeps reconnecting cannot use up a quota. */
  async #reread(): Promise<void> {
    const before = this.#current;
    this.#reader.forget();
    await this.#reader.use(this.accept);
    this.#futileRereads = this.#current === before ? this.#futileRereads + 1 : 0;
    const excess = this.#futileRereads - FREE_REREADS;
    if (excess > 0) this.#nextReread = Date.now() + Math.min(MAX_PAUSE_MS, 250 * 2 ** excess);
  }
}
