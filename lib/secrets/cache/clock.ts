import { elapsedMs } from "../../base/clock.ts";
import { ignore } from "../../base/errors.ts";
import { after } from "../../base/time.ts";

const MAX_TIMER_MS = 2 ** 31 - 1;

/** Time as the readers see it. A test passes its own, and lives through a day in a moment. */
export interface Clock {
  /** For lifetimes and pauses, in ms. */
  now(): number;
  /** Since the epoch, in ms; only for an expiry that a value states. */
  date(): number;
  /** Runs `task` in `ms`, without keeping the process alive. Gives a function that cancels it. */
  after(ms: number, task: () => void): () => void;
}

export const SYSTEM_CLOCK: Clock = {
  now: elapsedMs,
  date: () => Date.now(),
  after(ms, task) {
    // A longer timer would fire at once.
    if (ms > MAX_TIMER_MS) return ignore;
    return after(ms, task, { keepsAlive: false })[Symbol.dispose];
  },
};
