// The way in from this machine to a server in the sandbox. For each connection that comes, the relay is asked to dial
// back, so the launcher never connects to anything that the program chooses.

import { CordonError, ignore } from "../../base/errors.ts";
import { adoptListener } from "../../net/adopt_listener.ts";
import type { RawSocket } from "../../net/descriptor_passing.ts";
import { acceptAll, bindLoopback } from "../../net/listen.ts";
import { pump } from "../../net/pump.ts";
import { Wire } from "../../net/wire.ts";

const MAX_WAITING = 2048;

export class PublishedPort implements Disposable {
  readonly port: number;
  readonly #listeners = new DisposableStack();
  readonly #outer: readonly Deno.TcpListener[];
  readonly #waiting: Wire[] = [];

  /** Throws if the port is taken. */
  constructor(port: number) {
    this.port = port;
    try {
      this.#outer = bindLoopback(port).map((listener) => this.#listeners.use(listener));
    } catch (error) {
      if (!(error instanceof CordonError)) throw error;
      throw new CordonError(`cannot publish: ${error.message}`, "Publish a free port above 1023.");
    }
  }

  /** `callback` listens in the sandbox's network, and `ask` has the relay dial it. */
  open(callback: RawSocket, callbackPort: number, ask: () => void): void {
    acceptAll(this.#listeners.use(adoptListener(callback, callbackPort)), (conn) => {
      const outer = this.#waiting.shift();
      if (outer) pump(Wire.overTcp(conn), outer).catch(ignore);
      else conn.close();
    });
    for (const listener of this.#outer) {
      acceptAll(listener, (conn) => {
        if (this.#waiting.push(Wire.overTcp(conn)) > MAX_WAITING) this.#waiting.shift()!.close();
        ask();
      });
    }
  }

  [Symbol.dispose](): void {
    this.#listeners.dispose();
    for (const wire of this.#waiting) wire.close();
  }
}
