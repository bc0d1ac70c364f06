import { CordonError, messageOf } from "../base/errors.ts";
import { sleep, within } from "../base/time.ts";
import { pace } from "./pace.ts";

const RETRY_MS = 20;
const PROBE_MS = 500;
export const LOOPBACKS: readonly string[] = ["127.0.0.1", "::1"];

/** The queue of connections not yet accepted. Deno's default of 511 drops part of a burst, for a second each. */
export const BACKLOG = 4096;

/** Binds a port on 127.0.0.1 and, where the machine has it, on ::1. */
export function bindLoopback(port: number): Deno.TcpListener[] {
  const listeners: Deno.TcpListener[] = [];
  for (const hostname of LOOPBACKS) {
    try {
      listeners.push(Deno.listen({ hostname, port, tcpBacklog: BACKLOG }));
    } catch (error) {
      const taken = error instanceof Deno.errors.AddrInUse;
      if (hostname === "::1" && !taken) break;
      listeners[0]?.close();
      throw taken
        ? inUse(port)
        : new CordonError(`cannot listen on port ${port}: ${messageOf(error)}`, "Pick a port above 1023.");
    }
  }
  return listeners;
}

/** Throws unless Cordon could listen on the port now. */
export function requireFreePort(port: number): void {
  for (const listener of bindLoopback(port)) listener.close();
}

/** Throws unless Cordon could listen on the port now, and would take no other server's clients by it. */
export async function requireUnusedPort(port: number): Promise<void> {
  await requireNoAnswer(port);
  requireFreePort(port);
}

/**
 * Throws if something answers on a loopback port. Binding does not always tell: macOS lets 127.0.0.1 be bound over the
 * same user's wildcard address, and a listener would then lead a local database's clients to the real one.
 */
export async function requireNoAnswer(port: number): Promise<void> {
  const stop = new AbortController();
  const answers = LOOPBACKS.map(async (hostname) => {
    using conn = await Deno.connect({ hostname, port, signal: stop.signal }).catch(() => undefined);
    // A socket that is given this very port connects to itself.
    return conn !== undefined && conn.localAddr.port !== port;
  });
  await within<unknown>(PROBE_MS, Promise.all(answers), () => stop.abort());
  if ((await Promise.all(answers)).includes(true)) throw inUse(port);
}

function inUse(port: number): CordonError {
  const fix = "See `cordon status list`, or pick another port in the config.";
  return new CordonError(`port ${port} is already in use`, fix);
}

/**
 * Hands over each connection until the listener is closed, pausing while `accepted` does. It outlasts errors such as a
 * lack of descriptors.
 */
export async function acceptAll<Conn>(
  listener: { accept(): Promise<Conn> },
  accepted: (conn: Conn) => Promise<void> | void,
  onError?: (error: unknown) => void,
): Promise<void> {
  while (true) {
    try {
      await accepted(await listener.accept());
      await pace(0);
    } catch (error) {
      if (error instanceof Deno.errors.BadResource || error instanceof Deno.errors.Interrupted) return;
      onError?.(error);
      await sleep(RETRY_MS);
    }
  }
}
