import { SecretError } from "../secret.ts";

const MAX_MARGIN_MS = 30_000;
const SHORTEST_RENEWED_MS = 1000;
const MAX_IN_USE_MS = 5 * 60_000;

/** How long to keep a value and when to renew it, in ms from its arrival. */
export interface Lifetime {
  readonly keepMs: number;
  /** Infinity if it is not to be renewed. */
  readonly renewMs: number;
  /** It is in use, and so worth renewing, for this long after a request. */
  readonly inUseMs: number;
}

/** Plans for a value that took `readMs` to read, and says of itself that it has `leftMs` to live. Throws if none. */
export function planLifetime(ttlMs: number, readMs: number, leftMs: number | undefined): Lifetime {
  let keepMs = ttlMs;
  if (leftMs !== undefined) {
    if (!(leftMs > 0)) {
      throw new SecretError("the secret has already expired", "Renew it at its source, and check the system's clock.");
    }
    // The margin lets a request arrive before the value expires.
    keepMs = Math.min(ttlMs || Infinity, leftMs - Math.min(MAX_MARGIN_MS, leftMs / 10));
  }
  if (keepMs < SHORTEST_RENEWED_MS || keepMs === Infinity) return withoutRenewal(keepMs);
  // Early enough for a read twice as slow as the last, but never so early that reads follow each other without a break.
  const leadMs = Math.min(Math.max(keepMs / 10, 2 * readMs + 250), keepMs * 0.75);
  return { keepMs, renewMs: keepMs - leadMs, inUseMs: Math.min(keepMs / 4, MAX_IN_USE_MS) };
}

export function withoutRenewal(keepMs: number): Lifetime {
  return { keepMs, renewMs: Infinity, inUseMs: 0 };
}
