import type { Secret, SecretError } from "./secret.ts";

const FAILURE_MS = 1000;
const RATE_LIMIT_MS = 60_000;
const DROP_INTERVAL_MS = 5000;
const MAX_TIMER_MS = 2 ** 31 - 1;

/** One fetch, and the callers waiting for it. */
interface Flight {
  readonly result: Promise<Secret>;
  users: number;
  /** Whether any of them could use the value. */
  useful: boolean;
}

/** Reads one secret on demand. Callers share a fetch, and a value or a failure may be kept for a while. */
export class SecretReader {
  readonly #fetch: () => Promise<Secret>;
  readonly #ttlMs: number;
  readonly #now: () => number;
  #flight: Flight | undefined;
  #kept: { readonly secret: Secret; readonly until: number; readonly timer: ReturnType<typeof setTimeout> } | undefined;
  #failure: { readonly error: SecretError; readonly until: number } | undefined;
  #lastDrop = -Infinity;

  /** `fetch` fails only with a `SecretError`. The clock is the wall's, so that time asleep counts. */
  constructor(fetch: () => Promise<Secret>, ttlMs: number, now: () => number = Date.now) {
    this.#fetch = fetch;
    this.#ttlMs = ttlMs;
    this.#now = now;
  }

  /** Lends the secret to `borrow`, which must not hold on to it. A kept value needs no waiting. */
  use<T>(borrow: (secret: Secret) => T): T | Promise<T> {
    if (this.#kept && this.#now() < this.#kept.until) return borrow(this.#kept.secret);
    return this.#useFresh(borrow);
  }

  /** Hears that an upstream refused the value. A client that provokes refusals cannot defeat the cache with them. */
  rejected(): void {
    if (!this.#kept || this.#now() - this.#lastDrop < DROP_INTERVAL_MS) return;
    this.#lastDrop = this.#now();
    this.forget();
  }

  /** Drops any kept value. */
  forget(): void {
    if (!this.#kept) return;
    clearTimeout(this.#kept.timer);
    this.#kept.secret[Symbol.dispose]();
    this.#kept = undefined;
  }

  async #useFresh<T>(borrow: (secret: Secret) => T): Promise<T> {
    if (this.#failure && this.#now() < this.#failure.until) throw this.#failure.error;
    const flight = this.#flight ??= { result: this.#start(), users: 0, useful: false };
    flight.users++;
    const secret = await flight.result;
    try {
      const result = borrow(secret);
      flight.useful = true;
      return result;
    } finally {
      if (--flight.users === 0) this.#keep(secret, flight.useful ? this.#ttlMs : FAILURE_MS);
    }
  }

  async #start(): Promise<Secret> {
    try {
      return await this.#fetch();
    } catch (caught) {
      const error = caught as SecretError;
      this.#failure = { error, until: this.#now() + (error.rateLimited ? RATE_LIMIT_MS : FAILURE_MS) };
      throw error;
    } finally {
      this.#flight = undefined;
    }
  }

  #keep(secret: Secret, ms: number): void {
    this.forget();
    if (ms === 0) return secret[Symbol.dispose]();
    const timer = setTimeout(() => this.forget(), Math.min(ms, MAX_TIMER_MS));
    Deno.unrefTimer(timer);
    this.#kept = { secret, until: this.#now() + ms, timer };
  }
}
