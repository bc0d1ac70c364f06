const MAX_BYTES = 4 << 20;
const FRAME_COST = 256;

/**
 * The streams that wait for a credential, or behind one that does, since ids must reach the upstream in rising order.
 * Streams that are already under way go on meanwhile.
 */
export class StreamQueue {
  /** While any stream waits, a promise for when those now in the queue have had their turn. */
  waiting: Promise<void> | undefined;
  readonly #flush: () => void;
  #bytes = 0;

  /** `flush` is called after each step that may have written frames. */
  constructor(flush: () => void) {
    this.#flush = flush;
  }

  /** Calls what `ready` gives in its turn. A failure needs no turn. */
  add(ready: Promise<() => void>, fail: (error: unknown) => void): void {
    const settled = ready.catch((error) => {
      fail(error);
      this.#flush();
    });
    const turn = this.waiting = Promise.all([settled, this.waiting]).then(([start]) => {
      start?.();
      if (this.waiting === turn) [this.waiting, this.#bytes] = [undefined, 0];
      this.#flush();
    });
  }

  /** Counts a frame that is kept until its turn. Gives a promise, to pause reading on, once too much is. */
  count(size: number): Promise<void> | undefined {
    if (!this.waiting) return undefined;
    this.#bytes += FRAME_COST + size;
    return this.#bytes > MAX_BYTES ? this.waiting : undefined;
  }
}
