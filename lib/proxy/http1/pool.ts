import { every } from "../../base/time.ts";
import type { Origin } from "../../http/target.ts";
import type { AllowedAddresses } from "../../net/address_guard.ts";
import type { Dialer } from "../../net/dial.ts";
import type { Wire } from "../../net/wire.ts";

const MAX_IDLE_MS = 30_000;
const MAX_IDLE = 256;
const SWEEP_MS = 1000;

interface Idle {
  readonly wire: Wire;
  readonly until: number;
}

/** An origin and the addresses it may have. Connections are shared only where both are the same. */
export interface Destination {
  readonly origin: Origin;
  readonly allowedAddresses: AllowedAddresses;
}

function keyOf({ origin: { secure, authority }, allowedAddresses }: Destination): string {
  return `${allowedAddresses} ${secure} ${authority.port} ${authority.host}`;
}

/** Idle upstream connections. */
export class Pool implements Disposable {
  readonly #dialer: Dialer;
  readonly #idle = new Map<string, Idle[]>();
  readonly #sweeper = every(SWEEP_MS, () => this.#sweep(Date.now()));
  #count = 0;
  #disposed = false;

  constructor(dialer: Dialer) {
    this.#dialer = dialer;
  }

  /** Makes a new connection. */
  async dial({ origin: { secure, authority }, allowedAddresses }: Destination): Promise<Wire> {
    const wire = await this.#dialer.connect(authority, allowedAddresses);
    return secure ? await this.#dialer.secure(wire, authority) : wire;
  }

  /** The most recently used connection that is still fit, if there is one. */
  take(destination: Destination): Wire | undefined {
    const waiting = this.#idle.get(keyOf(destination));
    for (let idle = waiting?.pop(); idle; idle = waiting?.pop()) {
      this.#count--;
      if (isFit(idle, Date.now())) return idle.wire;
      idle.wire.close();
    }
    return undefined;
  }

  /** Keeps a connection whose exchange is complete, for less time than its Keep-Alive field says the server will. */
  release(destination: Destination, wire: Wire, keepAlive: string | undefined): void {
    if (this.#disposed || this.#count >= MAX_IDLE || wire.available > 0) return wire.close();
    const seconds = keepAlive && /timeout=(\d+)/i.exec(keepAlive)?.[1];
    const ms = seconds ? Math.min(MAX_IDLE_MS, Number(seconds) * 750) : MAX_IDLE_MS;
    const key = keyOf(destination);
    // The wall clock, so that a connection is not trusted after the machine has slept.
    (this.#idle.get(key) ?? this.#idle.set(key, []).get(key)!).push({ wire, until: Date.now() + ms });
    this.#count++;
    // This read notices a close, or bytes that nobody asked for. Otherwise it brings the next reply.
    wire.fill();
  }

  /** Closes every idle connection. */
  clear(): void {
    this.#sweep(Infinity);
  }

  [Symbol.dispose](): void {
    this.#disposed = true;
    this.#sweeper[Symbol.dispose]();
    this.clear();
  }

  #sweep(now: number): void {
    for (const [key, waiting] of this.#idle) {
      const { fit, unfit = [] } = Object.groupBy(waiting, (idle) => isFit(idle, now) ? "fit" : "unfit");
      for (const { wire } of unfit) wire.close();
      this.#count -= unfit.length;
      if (fit) this.#idle.set(key, fit);
      else this.#idle.delete(key);
    }
  }
}

function isFit({ wire, until }: Idle, now: number): boolean {
  return now < until && !wire.ended && wire.available === 0;
}
