import { reset } from "./libc.ts";
import { pump } from "./pump.ts";
import type { Wire } from "./wire.ts";

const LAST_WORD_MS = 2000;

/** One accepted connection, and every socket opened on its behalf. */
export class Client {
  /** What the client is spoken to through: its socket, or the TLS session inside it. */
  wire: Wire;
  /** The upstream that is serving it just now. */
  upstream: Wire | undefined;
  /** The proxy token that it came in with. */
  token: string | undefined;
  /** The Proxy-Authorization that stands for it if it sends none, since only one run can reach the port it came to. */
  impliedLogin: string | undefined;
  /** Whether a request is under way, which a shutdown waits briefly for. */
  busy = false;
  /** Whether it is being sent a reply that only the close will end, so that an orderly close would pass for that end. */
  awaitsClose = false;
  closed = false;
  /** Hears of each reload, if it holds a connection that the new config may not allow. */
  reloaded: (() => void) | undefined;

  readonly #socket: Wire;
  #bridge: { readonly wire: Wire; readonly done: Promise<void> } | undefined;
  #deadline = Infinity;

  constructor(socket: Wire) {
    this.wire = this.#socket = socket;
  }

  /** From now on, pipes the socket to `bridge` and speaks through `secure`, which is the bridge's far end. */
  enterTls(bridge: Wire, secure: Wire): void {
    this.#bridge = { wire: bridge, done: pump(this.#socket, bridge) };
    this.wire = secure;
    if (this.closed) this.close();
  }

  /** Takes charge of an upstream wire, or closes it and throws if the client was dropped meanwhile. */
  attach(upstream: Wire): Wire {
    this.upstream = upstream;
    if (!this.closed) return upstream;
    upstream.close();
    throw new Deno.errors.ConnectionAborted("the client is gone");
  }

  /** Gives the client this long for what it has to do next. `Infinity` lifts the limit. */
  allow(ms: number): void {
    this.#deadline = ms === Infinity ? ms : performance.now() + ms;
  }

  /** Called now and then. Once the deadline has passed it ends the input, and a little later the connection. */
  supervise(now: number): void {
    // Nothing reads from a client whose upstream takes no more, so nothing else would notice it leave.
    if (this.upstream?.writing) this.closeIfReset();
    if (now < this.#deadline) return;
    if (this.wire.ended) return this.close();
    this.wire.expire();
    this.allow(LAST_WORD_MS);
  }

  /** Finds out, without reading, whether the client has left. */
  async closeIfReset(): Promise<void> {
    if (await this.#socket.wasReset()) this.close();
  }

  /**
   * Closes in good order. Unread input would turn the close into a reset, which can destroy the last reply, so the
   * input is drained first (RFC 9112, section 9.6).
   */
  async finish(drainMs: number): Promise<void> {
    this.busy = false;
    this.upstream?.close();
    this.allow(drainMs);
    if (!this.wire.closed) await this.wire.closeWrite();
    do this.wire.take(); while (await this.wire.fill());
    // The bridge may still hold the end of a reply for a slow reader; the pump has its own limit.
    this.allow(Infinity);
    this.wire.close();
    await this.#bridge?.done;
    this.close();
  }

  /** Stops serving, and tells whether all that was written has left for the client. Ask until it has. */
  hangUp(): boolean {
    this.upstream?.close();
    this.wire.close();
    return this.#bridge?.wire.ended ?? true;
  }

  close(): void {
    const { closed, ended, conn, descriptor } = this.#socket;
    if (this.awaitsClose && !closed && !ended) reset(conn, descriptor);
    this.closed = true;
    for (const wire of [this.#socket, this.#bridge?.wire, this.wire, this.upstream]) wire?.close();
  }
}
