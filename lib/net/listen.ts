import { CordonError, messageOf } from "../base/errors.ts";
import { sleep } from "../base/time.ts";

const RETRY_MS = 20;

/** The queue of connections not yet accepted. Deno's default of 511 drops part of a burst, for a second each. */
export const BACKLOG = 4096;

/** Binds a port on 127.0.0.1 and, where the machine has it, on ::1. */
export function bindLoopback(port: number): Deno.TcpListener[] {
  const listeners: Deno.TcpListener[] = [];
  for (const hostname of ["127.0.0.1", "::1"]) {
    try {
      listeners.push(Deno.listen({ hostname, port, tcpBacklog: BACKLOG }));
    } catch (error) {
      const taken = error instanceof Deno.errors.AddrInUse;
      if (hostname === "::1" && !taken) break;
      listeners[0]?.close();
      throw taken
        ? new CordonError(
          `port ${port} is already in use`,
          "See `cordon status list`, or pick another port in the config.",
        )
        : new CordonError(`cannot listen on port ${port}: ${messageOf(error)}`, "Pick a port above 1023.");
    }
  }
  return listeners;
}

/** Throws unless Cordon could listen on the port now. */
export function requireFreePort(port: number): void {
  for (const listener of bindLoopback(port)) listener.close();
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
    } catch (error) {
      if (error instanceof Deno.errors.BadResource || error instanceof Deno.errors.Interrupted) return;
      onError?.(error);
      await sleep(RETRY_MS);
    }
  }
}
