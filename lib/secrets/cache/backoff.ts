import { SecretError } from "../secret.ts";

/** The first pause after an ordinary failure. */
export const FAILURE_MS = 1000;
const RATE_LIMIT_MS = 60_000;

/**
 * Exponential back-off. Each strike doubles the pause, and each longest pause that goes by takes one strike off. So
 * however the strikes are timed, in the long run there is at most one for each longest pause.
 */
export class Backoff {
  readonly longestMs: number;
  readonly #now: () => number;
  #strikes = 0;
  #struckAt = 0;
  #until = -Infinity;

  constructor(longestMs: number, now: () => number) {
    this.longestMs = longestMs;
    this.#now = now;
  }

  get strikes(): number {
    return this.#strikes;
  }

  /** What is left of the pause; 0 once it is over. */
  get remainingMs(): number {
    return Math.max(0, this.#until - this.#now());
  }

  /** Starts a pause, of `firstMs` for a first strike, and gives its length. */
  strike(firstMs: number): number {
    const now = this.#now();
    const standing = Math.max(0, this.#strikes - Math.floor((now - this.#struckAt) / this.longestMs));
    const pauseMs = Math.min(firstMs * 2 ** standing, this.longestMs);
    this.#strikes = standing + 1;
    this.#struckAt = now;
    this.#until = now + pauseMs;
    return pauseMs;
  }

  /** Ends the pause, though its strike still counts. */
  lift(): void {
    this.#until = -Infinity;
  }

  reset(): void {
    this.#strikes = 0;
    this.lift();
  }
}

export function firstPauseMs(error: SecretError): number {
  return error.rateLimited ? RATE_LIMIT_MS : FAILURE_MS;
}

/** A remembered failure. Once the pause is long enough to be noticed, it says how to cut it short. */
export function withRetryAdvice(error: SecretError, pauseMs: number): SecretError {
  if (pauseMs <= FAILURE_MS) return error;
  const advice = `Cordon tries again in ${Math.ceil(pauseMs / 1000)} s, or at once after \`cordon reload\`.`;
  return new SecretError(error.message, `${error.fix} ${advice}`, error);
}
