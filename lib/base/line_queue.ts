import { utf8 } from "./bytes.ts";
import { sleep, within } from "./time.ts";

const MAX_QUEUED = 4 << 20;
const BATCH_MS = 10;
const FLUSH_MS = 2000;

/** Writes lines in batches in the background, so that a slow or full destination never holds up a request. */
export class LineQueue {
  #queued = "";
  #lines = 0;
  #writing: Promise<void> | undefined;
  readonly #write: (batch: Uint8Array) => Promise<void>;
  readonly #onLoss: (lines: number, cause: unknown) => void;

  /** `onLoss` hears of lines dropped because `write` failed or fell too far behind. */
  constructor(write: (batch: Uint8Array) => Promise<void>, onLoss: (lines: number, cause: unknown) => void) {
    this.#write = write;
    this.#onLoss = onLoss;
  }

  push(line: string): void {
    if (this.#queued.length > MAX_QUEUED) return this.#onLoss(1, "the destination is too slow");
    this.#queued += line + "\n";
    this.#lines++;
    this.#writing ??= this.#drain();
  }

  /** Waits briefly for what is queued to be written. */
  flush(): Promise<void> {
    return within(FLUSH_MS, this.#writing ?? Promise.resolve(), () => this.#onLoss(this.#lines, "a write never ended"));
  }

  async #drain(): Promise<void> {
    while (this.#lines > 0) {
      await sleep(BATCH_MS);
      const batch = utf8(this.#queued);
      const lines = this.#lines;
      this.#queued = "";
      this.#lines = 0;
      await this.#write(batch).catch((error) => this.#onLoss(lines, error));
    }
    this.#writing = undefined;
  }
}
