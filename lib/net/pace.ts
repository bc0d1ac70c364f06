// A read or write that is always ready never returns to the event loop, so one fast peer could starve all others.
// Their operations are counted here, and once they have run for a time slice they wait for the loop to turn.

import { after } from "../base/time.ts";

const SLICE_MS = 4;
// The clock is read only after this much work, in bytes. An operation counts for a kilobyte besides what it moves.
const CHECK_EVERY = 32 * 1024;
const PER_OPERATION = 1024;

// A timer that is overdue runs without the sockets being polled. So after a few overruns in a row there is a real pause.
const [MAX_OVERRUNS, PAUSE_MS] = [3, 2];

let work = 0;
let overruns = 0;
let slice: { readonly endsAt: number; readonly over: Promise<void> } | undefined;

/** Counts an operation. If it gives a promise, the caller must wait for that before its next. */
export function pace(bytes: number = CHECK_EVERY): Promise<void> | undefined {
  if ((work += PER_OPERATION + bytes) < CHECK_EVERY) return undefined;
  const now = performance.now();
  slice ??= { endsAt: now + SLICE_MS, over: new Promise((resolve) => after(SLICE_MS, () => endSlice(resolve))) };
  // `setImmediate` would not do: Deno 2.9 polls sockets only every 61st.
  if (now > slice.endsAt) return slice.over;
  work = 0;
  return undefined;
}

/** Paces one socket only once it has gone a while without waiting. The timers for all would cost 5% more CPU time. */
export class Pacer {
  #work = 0;

  waited(): void {
    this.#work = 0;
  }

  /** As `pace`. */
  count(bytes: number): Promise<void> | undefined {
    return (this.#work += PER_OPERATION + bytes) < CHECK_EVERY ? undefined : pace(bytes);
  }
}

function endSlice(resume: () => void): void {
  overruns = work >= CHECK_EVERY ? overruns + 1 : 0;
  slice = undefined;
  work = 0;
  if (overruns < MAX_OVERRUNS) return resume();
  overruns = 0;
  after(PAUSE_MS, resume);
}
