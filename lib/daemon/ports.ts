import { acceptAll, bindLoopback, requireNoAnswer } from "../net/listen.ts";

export interface PortHandlers {
  accepted(conn: Deno.TcpConn, port: number): Promise<void> | undefined;
  failed(error: unknown): void;
}

/** The ports that Cordon listens on. */
export class Ports {
  /** These and the inner TLS ports: all that Cordon must never connect a client to. */
  readonly own = new Set<number>();
  readonly #bound = new Map<number, readonly Deno.TcpListener[]>();
  readonly #accepting = new Set<Promise<void>>();
  readonly #handlers: PortHandlers;

  constructor(handlers: PortHandlers) {
    this.#handlers = handlers;
  }

  /** Throws if another server answers on one of these ports. */
  async requireUnused(wanted: readonly number[]): Promise<void> {
    await Promise.all(wanted.filter((port) => !this.#bound.has(port)).map(requireNoAnswer));
  }

  /** Listens on exactly these ports, keeping those it has. If one cannot be bound, it throws and nothing changes. */
  listenOn(wanted: readonly number[]): void {
    using binding = new DisposableStack();
    const added = wanted.filter((port) => !this.#bound.has(port))
      .map((port) => [port, bindLoopback(port).map((listener) => binding.use(listener))] as const);
    binding.move();

    for (const [port, listeners] of this.#bound) {
      if (wanted.includes(port)) continue;
      for (const listener of listeners) listener.close();
      this.#bound.delete(port);
      this.own.delete(port);
    }
    for (const [port, listeners] of added) {
      this.#bound.set(port, listeners);
      this.own.add(port);
      for (const listener of listeners) {
        const loop = acceptAll(listener, (conn) => this.#handlers.accepted(conn, port), this.#handlers.failed);
        this.#accepting.add(loop);
        loop.then(() => this.#accepting.delete(loop));
      }
    }
  }

  /** Closes every port, and settles once they are free: Deno lets go of one only when its pending accept has ended. */
  async close(): Promise<void> {
    this.listenOn([]);
    await Promise.all(this.#accepting);
  }
}
