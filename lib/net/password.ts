import { elapsedMs } from "../base/clock.ts";
import type { SecretReader } from "../secrets/cache/reader.ts";
import { Secret, SecretError } from "../secrets/secret.ts";

const FREE_REREADS = 3;

/** What a connection logs in with, at a database or an upstream proxy. Both methods may throw a `SecretError`. */
export interface Password {
  /** The value for the next login. */
  next(): Secret | Promise<Secret>;
  /** A value other than the rejected one, if there is one now. */
  replacementFor(rejected: Secret): Promise<Secret | undefined>;
}

/** Refuses a password that the protocols cannot carry. */
export function requireSendable(secret: Secret): void {
  if (secret.reveal().includes(0)) {
    throw new SecretError("the password holds a NUL byte", "Store it again without one.");
  }
}

/** A password that is read at start, and again only when it is rejected or the user has stored another. */
export class StoredPassword implements Password {
  readonly #reader: SecretReader;
  // Not zeroed when replaced, since a login that is under way may still be using it.
  #current: Secret | undefined;
  #rereading: Promise<unknown> | undefined;
  #futileRereads = 0;
  #nextReread = -Infinity;

  constructor(reader: SecretReader) {
    this.#reader = reader;
    reader.onDrop(() => this.#current = undefined);
    reader.onRetry(() => [this.#futileRereads, this.#nextReread] = [0, -Infinity]);
  }

  next(): Secret | Promise<Secret> {
    return this.#current ?? this.#reader.use(this.accept);
  }

  /** Keeps a copy of a value that has just been read. */
  readonly accept = (secret: Secret): Secret => {
    requireSendable(secret);
    if (!this.#current?.equals(secret)) this.#current = new Secret(new Uint8Array(secret.reveal()));
    return this.#current;
  };

  async replacementFor(rejected: Secret): Promise<Secret | undefined> {
    if (this.#current === rejected && (this.#rereading || elapsedMs() >= this.#nextReread)) {
      await (this.#rereading ??= this.#reread().finally(() => this.#rereading = undefined));
    }
    const current = await this.next();
    return current.equals(rejected) ? undefined : current;
  }

  /** Pauses longer after each futile read, so that a pool that keeps reconnecting cannot use up a quota. */
  async #reread(): Promise<void> {
    const before = this.#current;
    try {
      await this.#reader.useFresh(this.accept);
    } finally {
      this.#futileRereads = this.#current === before ? this.#futileRereads + 1 : 0;
      const excess = this.#futileRereads - FREE_REREADS;
      if (excess > 0) this.#nextReread = elapsedMs() + Math.min(this.#reader.longestRereadPauseMs, 250 * 2 ** excess);
    }
  }
}
