import { ignore } from "../../base/errors.ts";
import { Backoff, FAILURE_MS, firstPauseMs, withRetryAdvice } from "./backoff.ts";
import { SecretCache } from "./cache.ts";
import { type Clock, SYSTEM_CLOCK } from "./clock.ts";
import { type Lifetime, planLifetime, withoutRenewal } from "./lifetime.ts";
import type { Secret, SecretError } from "../secret.ts";

const REREAD_MS = 5000;
const LONGEST_PAUSE_MS = 30_000;
const LONGEST_CACHED_PAUSE_MS = 15 * 60_000;
// So many rotations in a row are followed with no pause.
const FREE_ROTATIONS = 5;

/** When a value says that it expires, in ms since the epoch; undefined if it does not say. */
export type ExpiryOf = (secret: Secret) => number | undefined;

export interface ReaderOptions {
  /** How long to keep a value. With 0, only a value that states its own expiry is kept. */
  readonly ttlMs: number;
  readonly expiresAt?: ExpiryOf;
  /** Where the back-off after failures stops growing, unless the cache is longer. */
  readonly longestPauseMs?: number;
  /** Hears of a failure that no caller saw. */
  readonly onRenewalFailure?: (error: SecretError) => void;
  readonly clock?: Clock;
}

/** A caller waiting for the fetch. `receive` runs before the value is zeroed, and does not throw. */
interface Waiter {
  readonly receive: (secret: Secret) => void;
  readonly fail: (error: unknown) => void;
}

/**
 * Reads one secret on demand. Callers share a fetch, a value may be kept and renewed, and whatever they do, they cannot
 * make it fetch much more often than its cache implies.
 */
export class SecretReader implements Disposable {
  readonly #fetch: () => Promise<Secret>;
  readonly #options: ReaderOptions;
  readonly #clock: Clock;
  readonly #cache: SecretCache;
  readonly #failures: Backoff;
  readonly #rereads: Backoff;
  readonly #listeners = { drop: [] as (() => void)[], retry: [] as (() => void)[] };
  #flight: Promise<Secret> | undefined;
  #waiters: Waiter[] = [];
  #failure: SecretError | undefined;
  // The last value fetched, and the last that a caller could use. They are only compared, and may have been zeroed.
  #latest: Secret | undefined;
  #usable: Secret | undefined;
  /** Whether the kept value is one that no caller could use. */
  #unusable = false;
  #disposed = false;

  /** `fetch` fails only with a `SecretError`. */
  constructor(fetch: () => Promise<Secret>, options: ReaderOptions) {
    const { ttlMs, longestPauseMs = LONGEST_PAUSE_MS, clock = SYSTEM_CLOCK } = options;
    const longestMs = Math.max(longestPauseMs, ttlMs < Infinity ? Math.min(ttlMs, LONGEST_CACHED_PAUSE_MS) : 0);
    this.#fetch = fetch;
    this.#options = options;
    this.#clock = clock;
    this.#cache = new SecretCache(clock, () => this.#flight || this.#failures.remainingMs || this.#start());
    this.#failures = new Backoff(longestMs, clock.now);
    // Reads after a refusal come on top of the renewals, so they get less of the quota.
    this.#rereads = new Backoff(2 * longestMs, clock.now);
  }

  /** Where the back-off after refusals stops growing, for a caller that paces `useFresh`. */
  get longestRereadPauseMs(): number {
    return this.#rereads.longestMs;
  }

  /** Lends the secret to `borrow`, which must not hold on to it. A kept value needs no waiting. */
  use<T>(borrow: (secret: Secret) => T): T | Promise<T> {
    const kept = this.#cache.get();
    return kept ? this.#lend(kept, borrow) : this.#await((secret) => this.#lend(secret, borrow));
  }

  /** Like `use`, with a value fetched after this call. The caller must pace it. */
  useFresh<T>(borrow: (secret: Secret) => T): Promise<T> {
    this.#supersede();
    return this.#await((secret) => this.#lend(secret, borrow));
  }

  /** Hears that an upstream refused a value, reads again unless it has just done so, and tells if there is another. */
  async rejected(refused: Secret | undefined = this.#latest): Promise<boolean> {
    const changed = (): boolean => refused !== undefined && this.#latest?.sameValueAs(refused) === false;
    if (changed()) return true;
    if (!this.#flight) {
      if (this.#rereads.remainingMs > 0 || this.#failures.remainingMs > 0) return false;
      this.#rereads.strike(REREAD_MS);
    }
    await this.#await(ignore).catch(ignore);
    if (changed() && this.#rereads.strikes <= FREE_ROTATIONS) this.#rereads.lift();
    return changed();
  }

  /** Forgets the kept value, and any that is on its way. */
  forget(): void {
    this.#cache.clear();
    this.#supersede();
  }

  /** Ends the back-off, so that the next caller tries the source at once. */
  retry(): void {
    this.#failures.reset();
    this.#rereads.reset();
    if (this.#unusable) this.#cache.clear();
    for (const listener of this.#listeners.retry) listener();
  }

  /** Hears that the stored value has changed. */
  drop(): void {
    this.forget();
    this.retry();
    for (const listener of this.#listeners.drop) listener();
  }

  /** For a caller that keeps something made from the value. */
  onDrop(listener: () => void): void {
    this.#listeners.drop.push(listener);
  }

  /** For a caller with a back-off of its own. A drop is a retry too. */
  onRetry(listener: () => void): void {
    this.#listeners.retry.push(listener);
  }

  /** Keeps and renews nothing from now on. It still fetches, for requests that outlive a reload. */
  [Symbol.dispose](): void {
    this.#disposed = true;
    this.#cache.clear();
  }

  #lend<T>(secret: Secret, borrow: (secret: Secret) => T): T {
    try {
      const result = borrow(secret);
      if (this.#usable !== secret && !this.#usable?.sameValueAs(secret)) {
        this.#usable = secret;
        this.#unusable = false;
        this.#failures.reset();
      }
      return result;
    } catch (error) {
      if (!this.#unusable && !this.#usable?.sameValueAs(secret) && !this.#disposed) {
        // It is read again as soon as a failure would be. Until then it is kept, since another route may accept it.
        this.#unusable = true;
        this.#cache.set(secret, withoutRenewal(this.#failures.strike(FAILURE_MS)));
      }
      throw error;
    }
  }

  #await<T>(take: (secret: Secret) => T): Promise<T> {
    if (!this.#flight) {
      const pauseMs = this.#failures.remainingMs;
      if (this.#failure && pauseMs > 0) return Promise.reject(withRetryAdvice(this.#failure, pauseMs));
      this.#start();
    }
    return new Promise((resolve, fail) => {
      this.#waiters.push({ receive: (secret) => resolve(Promise.try(take, secret)), fail });
    });
  }

  /** Disowns the fetch under way. Those who wait for it get a new one. */
  #supersede(): void {
    this.#flight = undefined;
    if (this.#waiters.length > 0) this.#start();
  }

  async #start(): Promise<void> {
    const began = this.#clock.now();
    const flight = this.#flight = this.#fetch();
    let secret: Secret | undefined;
    try {
      secret = await flight;
      if (this.#flight !== flight) return secret[Symbol.dispose]();
      this.#arrived(secret, this.#plan(secret, this.#clock.now() - began));
    } catch (error) {
      secret?.[Symbol.dispose]();
      if (this.#flight === flight) this.#failed(error as SecretError);
    }
  }

  #plan(secret: Secret, readMs: number): Lifetime {
    const expiresAt = this.#options.expiresAt?.(secret);
    const leftMs = expiresAt === undefined ? undefined : expiresAt - this.#clock.date();
    return planLifetime(this.#options.ttlMs, readMs, leftMs);
  }

  #arrived(fetched: Secret, lifetime: Lifetime): void {
    this.#flight = this.#failure = undefined;
    this.#unusable = false;
    if (this.#usable?.sameValueAs(fetched)) this.#failures.reset();
    const secret = this.#latest = this.#cache.set(fetched, lifetime);
    for (const { receive } of this.#waiters.splice(0)) receive(secret);
    if (this.#disposed || (lifetime.keepMs === 0 && !this.#unusable)) this.#cache.clear();
  }

  #failed(error: SecretError): void {
    this.#flight = undefined;
    this.#failure = error;
    this.#failures.strike(firstPauseMs(error));
    // Nobody should have to dismiss a prompt twice for a value that still works.
    if (error.wholeSource) this.#cache.stopRenewing();
    if (this.#waiters.length === 0 && !this.#disposed) this.#options.onRenewalFailure?.(error);
    for (const { fail } of this.#waiters.splice(0)) fail(error);
  }
}
