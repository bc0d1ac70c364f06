import type { Clock } from "./clock.ts";
import type { Lifetime } from "./lifetime.ts";
import type { Secret } from "../secret.ts";

/**
 * Keeps one value for its lifetime, asks for its renewal while it is in use, and zeroes it at the end. A value with no
 * lifetime is never given out, and is zeroed by `clear`.
 */
export class SecretCache {
  readonly #clock: Clock;
  readonly #renew: () => void;
  #secret: Secret | undefined;
  #expiresAt = 0;
  #renewAt = 0;
  #usedAt = 0;
  #cancelTimers: (() => void)[] = [];

  /** `renew` is called at each use from when renewal is due, so it must not mind being called often. */
  constructor(clock: Clock, renew: () => void) {
    this.#clock = clock;
    this.#renew = renew;
  }

  /** The value, unless there is none or it has expired. This counts as a use. */
  get(): Secret | undefined {
    if (!this.#secret) return undefined;
    const now = this.#usedAt = this.#clock.now();
    // Timers stand still while the machine sleeps.
    if (now >= this.#expiresAt) this.clear();
    else if (now >= this.#renewAt) this.#renew();
    return this.#secret;
  }

  /** Takes over `secret`, and gives what it keeps: the old object if the value is the same, so that memos stay valid. */
  set(secret: Secret, { keepMs, renewMs, inUseMs }: Lifetime): Secret {
    const [spare, kept] = this.#secret?.equals(secret) ? [secret, this.#secret] : [this.#secret, secret];
    if (spare !== kept) spare?.[Symbol.dispose]();
    this.#secret = kept;

    const clock = this.#clock;
    this.#expiresAt = clock.now() + keepMs;
    this.#renewAt = clock.now() + renewMs;
    this.#usedAt = -Infinity;
    for (const cancel of this.#cancelTimers) cancel();
    this.#cancelTimers = keepMs === 0 ? [] : [
      clock.after(keepMs, () => this.clear()),
      clock.after(renewMs, () => this.#renewAt < Infinity && clock.now() - this.#usedAt <= inUseMs && this.#renew()),
    ];
    return kept;
  }

  /** Lets the value run to its expiry with no more renewals. */
  stopRenewing(): void {
    this.#renewAt = Infinity;
  }

  clear(): void {
    for (const cancel of this.#cancelTimers.splice(0)) cancel();
    this.#secret?.[Symbol.dispose]();
    this.#secret = undefined;
  }
}
