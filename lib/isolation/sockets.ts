import { sleep } from "../base/time.ts";
import { Wire } from "../net/wire.ts";

const RETRY_MS = 5;

/** A wire over a Unix socket, which has all that a wire uses of a TCP one. */
export function overUnix(conn: Deno.Conn): Wire {
  return new Wire(conn as Deno.Conn<Deno.NetAddr>);
}

export async function dialUnix(path: string): Promise<Wire> {
  while (true) {
    try {
      return overUnix(await Deno.connect({ transport: "unix", path }));
    } catch (error) {
      // Where TCP would wait for room in the listener's queue, a Unix socket fails.
      if (!(error instanceof Deno.errors.WouldBlock)) throw error;
      await sleep(RETRY_MS);
    }
  }
}

export async function dialLoopback(port: number, hostname: string = "127.0.0.1"): Promise<Wire> {
  return Wire.overTcp(await Deno.connect({ hostname, port }));
}
