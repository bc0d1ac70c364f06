import { within } from "../base/time.ts";
import { nextDescriptor, setListenerNoDelay, shutDown } from "../net/libc.ts";
import { acceptAll, BACKLOG } from "../net/listen.ts";
import { Wire } from "../net/wire.ts";
import type { Leaf } from "./leaf.ts";

const LOOPBACK = "127.0.0.1";
const ACCEPT_MS = 10_000;

/**
 * A TLS listener that serves only this process. Deno cannot start server-side TLS on an open socket, so a client's
 * bytes are piped to this port instead. A stranger who connected here would bypass tokens and rules, so a connection
 * counts only if it comes from the source port of one of our own.
 */
export class InnerPort {
  readonly port: number;
  /** Whether its sockets send each write at once. */
  readonly noDelay: boolean;
  readonly #listener: Deno.TlsListener;
  readonly #dialling = new Set<Promise<unknown>>();
  readonly #expected = new Map<number, (conn: Deno.TlsConn) => void>();

  constructor(leaf: Leaf, alpn: readonly string[]) {
    const descriptor = nextDescriptor();
    this.#listener = Deno.listenTls({
      hostname: LOOPBACK,
      port: 0,
      tcpBacklog: BACKLOG,
      alpnProtocols: [...alpn],
      ...leaf,
    });
    this.port = this.#listener.addr.port;
    this.noDelay = setListenerNoDelay(this.#listener.addr, descriptor);
    acceptAll(this.#listener, (conn) => this.#admit(conn));
  }

  /** Makes a connection to the port, and gives both of its ends. */
  async open(): Promise<{ bridge: Wire; secure: Deno.TlsConn }> {
    const arrival = Promise.withResolvers<Deno.TlsConn>();
    const dial = Deno.connect({ hostname: LOOPBACK, port: this.port }).then((conn) => {
      this.#expected.set(conn.localAddr.port, arrival.resolve);
      return conn;
    });
    this.#dialling.add(dial);
    const conn = await dial.finally(() => this.#dialling.delete(dial));
    const secure = await within(ACCEPT_MS, arrival.promise, () => {
      this.#expected.delete(conn.localAddr.port);
      conn.close();
      throw new Error("the inner TLS port did not accept the connection");
    });
    return { bridge: Wire.overTcp(conn), secure };
  }

  close(): void {
    this.#listener.close();
  }

  #admit(conn: Deno.TlsConn): void {
    if (this.#claim(conn)) return;
    // The accept can come before our own connect has returned its source port.
    Promise.allSettled([...this.#dialling]).then(() => {
      if (this.#claim(conn)) return;
      shutDown(conn);
      conn.close();
    });
  }

  #claim(conn: Deno.TlsConn): boolean {
    const { hostname, port } = conn.remoteAddr;
    const deliver = hostname === LOOPBACK ? this.#expected.get(port) : undefined;
    if (!deliver) return false;
    this.#expected.delete(port);
    deliver(conn);
    return true;
  }
}
