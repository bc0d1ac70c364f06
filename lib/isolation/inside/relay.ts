// The sandbox has a network of its own with nothing on it. Connections cross its wall over Unix sockets.

import { ignore } from "../../base/errors.ts";
import { acceptAll, bindLoopback } from "../../net/listen.ts";
import { pump } from "../../net/pump.ts";
import { Wire } from "../../net/wire.ts";
import { portSocket } from "../messages.ts";
import { dialLoopback, dialUnix } from "../sockets.ts";

/** Listens on Cordon's own port numbers, so that its URLs mean the same inside as outside. */
export function relayPorts(sockets: string, ports: readonly number[]): void {
  for (const port of ports) {
    for (const listener of bindLoopback(port)) {
      acceptAll(listener, async (conn) => {
        const client = Wire.overTcp(conn);
        const launcher = await dialUnix(portSocket(sockets, port)).catch(() => client.close());
        if (launcher) pump(client, launcher).catch(ignore);
      });
    }
  }
}

/** Joins a connection that waits outside to the server on a published port. */
export async function fetchPublished(sockets: string, port: number): Promise<void> {
  using launcher = await dialUnix(portSocket(sockets, port));
  // Dev servers that are told "localhost" pick either address.
  await pump(launcher, await dialLoopback(port).catch(() => dialLoopback(port, "::1")));
}
