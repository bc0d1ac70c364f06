import { ignore } from "../../base/errors.ts";
import { Backoff, FAILURE_MS, firstPauseMs } from "./backoff.ts";
import { SYSTEM_CLOCK } from "./clock.ts";
import { SecretError } from "../secret.ts";

// An authorisation lasts for minutes, but ends without notice when the app locks.
const AUTHORISED_MS = 30_000;

/**
 * Stands before a source that may ask the user for authorisation. After a break, one read finishes before others begin, so
 * that there is one prompt. If that is dismissed or rate-limited, the others fail with it and the source gets a rest.
 */
export class PromptGate {
  readonly #now: () => number;
  readonly #backoff: Backoff;
  #authorisedUntil = -Infinity;
  #first: Promise<void> | undefined;
  #refusal: SecretError | undefined;

  constructor(longestPauseMs: number = FAILURE_MS, now: () => number = SYSTEM_CLOCK.now) {
    this.#now = now;
    this.#backoff = new Backoff(longestPauseMs, now);
  }

  /** Runs `read` in its turn. It fails only with a `SecretError`. */
  async pass<T>(read: () => Promise<T>): Promise<T> {
    while (this.#first) await this.#first;
    if (this.#backoff.remainingMs > 0) throw this.#refusal;
    if (this.#now() < this.#authorisedUntil) return await this.#attempt(read);
    const result = this.#attempt(read);
    this.#first = result.then(ignore, ignore).finally(() => this.#first = undefined);
    return await result;
  }

  /** Ends the back-off. */
  retry(): void {
    this.#backoff.reset();
  }

  async #attempt<T>(read: () => Promise<T>): Promise<T> {
    try {
      const value = await read();
      this.#authorised();
      return value;
    } catch (error) {
      // To learn that an item is missing, the read must have been authorised.
      if (error instanceof SecretError && error.wholeSource) this.#refused(error);
      else this.#authorised();
      throw error;
    }
  }

  #authorised(): void {
    this.#authorisedUntil = this.#now() + AUTHORISED_MS;
    if (this.#backoff.remainingMs === 0) this.#backoff.reset();
  }

  #refused(error: SecretError): void {
    this.#authorisedUntil = -Infinity;
    this.#refusal = error;
    // Reads that ran side by side count as one.
    if (this.#backoff.remainingMs === 0) this.#backoff.strike(firstPauseMs(error));
  }
}
