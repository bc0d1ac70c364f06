import { CODE, ConnectionError } from "../../http2/errors.ts";

const BURST = 1000;
const PER_SECOND = 100;

/** A token bucket for frames that cost a peer nothing and do no work, such as resets and pings. */
export class Budget {
  readonly #what: string;
  #left = BURST;
  #refilledAt = performance.now();

  constructor(what: string) {
    this.#what = what;
  }

  /** Allows one more, in return for real work: gRPC sends a ping for each burst of data. */
  earn(): void {
    if (this.#left < BURST) this.#left++;
  }

  /** Throws a `ConnectionError` once they come too fast. */
  spend(): void {
    const now = performance.now();
    this.#left = Math.min(BURST, this.#left + (now - this.#refilledAt) * PER_SECOND / 1000) - 1;
    this.#refilledAt = now;
    if (this.#left < 0) throw new ConnectionError(CODE.enhanceYourCalm, `too many ${this.#what}`);
  }
}
