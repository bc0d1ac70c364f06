/**
 * Makes a clock for lifetimes and pauses, in ms. It never runs backward, as the wall clock may, and it counts the time
 * that the machine slept, as the monotonic clock does not. A wall clock that jumps forward only ends things early.
 */
export function makeElapsedClock(wall: () => number, monotonic: () => number): () => number {
  let offset = wall() - monotonic();
  let skipped = 0;
  return () => {
    const now = monotonic();
    const jump = wall() - now - offset;
    // The two tick apart by a little all the time.
    if (Math.abs(jump) > 1000) {
      offset += jump;
      skipped += Math.max(jump, 0);
    }
    return now + skipped;
  };
}

/** The process's own such clock. Only differences between its readings have a meaning. */
export const elapsedMs: () => number = makeElapsedClock(() => Date.now(), () => performance.now());
