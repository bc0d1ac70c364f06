// A clone can make git wait for ever, with a filter or a pipe in place of a file.

import { CordonError } from "../../base/errors.ts";
import { after } from "../../base/time.ts";

const LIMITS = { totalMs: 300_000, silentMs: 60_000 };

/** Its signal aborts, with a `CordonError`, once the work is interrupted, takes too long or falls silent. */
export class Watchdog implements Disposable {
  readonly #stop = new AbortController();
  readonly signal: AbortSignal = this.#stop.signal;
  readonly #silentMs: number;
  readonly #total: Disposable;
  #silence: Disposable | undefined;

  constructor(interruption?: AbortSignal, { totalMs, silentMs } = LIMITS) {
    this.#silentMs = silentMs;
    this.#total = after(totalMs, () => this.#abort(`it took more than ${totalMs / 1000} s`));
    if (interruption?.aborted) this.#abort("it was interrupted");
    interruption?.addEventListener("abort", () => this.#abort("it was interrupted"));
  }

  /** The same bytes, until the signal aborts: on macOS, a process that outlives a kill may hold a pipe open. */
  over(stream: ReadableStream<Uint8Array>): ReadableStream<Uint8Array> {
    const listen = (): void => {
      this.#silence?.[Symbol.dispose]();
      this.#silence = after(this.#silentMs, () => this.#abort(`git was silent for ${this.#silentMs / 1000} s`));
    };
    const watched = new TransformStream<Uint8Array, Uint8Array>({
      start: listen,
      transform(bytes, output) {
        listen();
        output.enqueue(bytes);
      },
      flush: () => this.#silence?.[Symbol.dispose](),
    });
    return stream.pipeThrough(watched, { signal: this.signal });
  }

  [Symbol.dispose](): void {
    for (const timer of [this.#total, this.#silence]) timer?.[Symbol.dispose]();
  }

  #abort(why: string): void {
    this.#stop.abort(new CordonError(why));
  }
}
