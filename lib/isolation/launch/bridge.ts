// The launcher's end of the relay. It dials only the plan's ports, and never a path that the program could write.

import { CordonError, ignore } from "../../base/errors.ts";
import { acceptAll, bindLoopback } from "../../net/listen.ts";
import { pump } from "../../net/pump.ts";
import { Wire } from "../../net/wire.ts";
import { portSocket } from "../messages.ts";
import type { Plan } from "../plan/plan.ts";
import { dialLoopback, overUnix } from "../sockets.ts";

// The program must not be able to use up the descriptors of a launcher that also runs the proxy.
const MAX_CONNECTIONS = 2048;

/** Gives the outer end for a connection from inside, if there is one. */
type Partner = () => Promise<Wire> | Wire | undefined;

export class Bridge implements Disposable {
  readonly #listeners = new DisposableStack();
  readonly #wires = new Set<Wire>();

  /** `fetch` asks the relay to come for a connection to a published port. Throws if such a port is taken. */
  constructor({ ports, publish }: Plan, sockets: string, fetch: (port: number) => void) {
    using opening = new DisposableStack();
    const listen = (port: number, partner: Partner): void => {
      const listener = opening.use(Deno.listen({ transport: "unix", path: portSocket(sockets, port) }));
      acceptAll(listener, (conn) => void this.#join(overUnix(conn), partner).catch(ignore));
    };
    for (const { port } of ports) listen(port, () => dialLoopback(port));
    for (const port of publish) {
      const waiting: Wire[] = [];
      listen(port, () => waiting.shift());
      for (const listener of bindPublished(port)) {
        acceptAll(opening.use(listener), (conn) => {
          if (waiting.push(Wire.overTcp(conn)) > MAX_CONNECTIONS) waiting.shift()!.close();
          fetch(port);
        });
      }
      opening.defer(() => waiting.forEach((wire) => wire.close()));
    }
    this.#listeners.use(opening.move());
  }

  [Symbol.dispose](): void {
    this.#listeners.dispose();
    for (const wire of this.#wires) wire.close();
  }

  async #join(wire: Wire, partner: Partner): Promise<void> {
    using inner = wire;
    if (this.#wires.size >= MAX_CONNECTIONS) return;
    this.#wires.add(inner);
    try {
      const outer = await partner();
      if (outer) await pump(inner, outer);
    } finally {
      this.#wires.delete(inner);
    }
  }
}

function bindPublished(port: number): Deno.TcpListener[] {
  try {
    return bindLoopback(port);
  } catch (error) {
    if (!(error instanceof CordonError)) throw error;
    throw new CordonError(`cannot publish: ${error.message}`, "Publish a free port above 1023.");
  }
}
