import { every } from "../base/time.ts";
import type { Wire } from "./wire.ts";

// A peer that has closed looks just like one that only stopped sending, so a silent half-open pair is given up.
const HALF_OPEN_MS = 60_000;

/** Copies bytes both ways, with backpressure and half-close, and closes both wires when it is over. */
export async function pump(a: Wire, b: Wire): Promise<void> {
  const closeBoth = (): void => {
    a.close();
    b.close();
  };
  const directions = [copy(a, b, closeBoth), copy(b, a, closeBoth)];
  await Promise.race(directions);
  let moved = a.bytesWritten + b.bytesWritten;
  using _watch = every(HALF_OPEN_MS, () => {
    if (moved === a.bytesWritten + b.bytesWritten) closeBoth();
    moved = a.bytesWritten + b.bytesWritten;
  });
  await Promise.all(directions);
  closeBoth();
}

async function copy(from: Wire, to: Wire, abort: () => void): Promise<void> {
  try {
    await from.pourInto(to);
  } catch {
    // The receiver is gone, but the other direction may still be delivering its last words.
    if (to.closed || to.ended) abort();
    return;
  }
  if (from.failure) abort();
  else await to.closeWrite();
}
