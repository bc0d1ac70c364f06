import { descriptorLimit } from "../net/libc.ts";
import type { AskingLimits } from "../policy/asking/questions.ts";

export interface Limits extends AskingLimits {
  /** To send a head or a start-up packet, or to finish a handshake. */
  readonly headMs: number;
  /** Between the requests of a connection. */
  readonly idleMs: number;
  readonly connectMs: number;
  /** How long a shutdown waits for requests that are under way. */
  readonly drainMs: number;
  readonly connections: number;
}

export const LIMITS: Limits = {
  headMs: 30_000,
  idleMs: 300_000,
  connectMs: 10_000,
  drainMs: 3000,
  connections: 4096,
  answerMs: 120_000,
  allowanceMs: 600_000,
};

/**
 * How many clients the open-file limit has room for, so that /health can still be accepted when they are all there.
 * Each takes four descriptors: its socket, both ends of the TLS bridge and the upstream. The rest is for refusals,
 * secret sources and Deno itself.
 */
export function affordableClients(): number {
  return Math.max(1, Math.floor((descriptorLimit() - 64) / 4.5));
}
