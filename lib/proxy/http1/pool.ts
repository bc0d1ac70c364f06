import { elapsedMs } from "../../base/clock.ts";
import { oncePerObject } from "../../base/memo.ts";
import { every } from "../../base/time.ts";
import type { Origin } from "../../http/target.ts";
import type { AllowedAddresses } from "../../net/address_guard.ts";
import type { Dialer } from "../../net/dial.ts";
import { descriptorLimit } from "../../net/libc.ts";
import { ForwardingWire } from "../../net/upstream_proxy.ts";
import type { Wire } from "../../net/wire.ts";

const MAX_IDLE_MS = 30_000;
const MAX_IDLE = 256;
const SHARE_OF_DESCRIPTORS = 1 / 16;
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

/** A tunnel is the origin of all its requests, so it makes each of its keys once. */
const keysOf = oncePerObject((_: Origin): Partial<Record<AllowedAddresses, string>> => ({}));

function keyOf({ origin, allowedAddresses }: Destination): string {
  const { secure, authority } = origin;
  return keysOf(origin)[allowedAddresses] ??= `${allowedAddresses} ${secure} ${authority.port} ${authority.host}`;
}

/** Idle upstream connections. */
export class Pool implements Disposable {
  readonly #dialer: Dialer;
  readonly #idle = new Map<string, Idle[]>();
  readonly #sweeper = every(SWEEP_MS, () => this.#sweep(elapsedMs()));
  readonly #room = Math.min(MAX_IDLE, descriptorLimit() * SHARE_OF_DESCRIPTORS);
  #count = 0;
  #disposed = false;

  constructor(dialer: Dialer) {
    this.#dialer = dialer;
  }

  /** Makes a new connection. With `forward`, one for plain HTTP may end at the upstream proxy. */
  dial({ origin: { secure, authority }, allowedAddresses }: Destination, forward: boolean): Promise<Wire> {
    if (secure) return this.#dialer.connectTls(authority, allowedAddresses);
    return this.#dialer.connect(authority, allowedAddresses, { forward });
  }

  /** The most recently used connection that is still fit, if there is one. */
  take(destination: Destination): Wire | undefined {
    const waiting = this.#idle.get(keyOf(destination));
    for (let idle = waiting?.pop(); idle; idle = waiting?.pop()) {
      this.#count--;
      if (isFit(idle, elapsedMs())) return idle.wire;
      idle.wire.close();
    }
    return undefined;
  }

  /** Keeps a connection whose exchange is complete, for less time than its Keep-Alive field says the server will. */
  release(destination: Destination, wire: Wire, keepAlive: string | undefined): void {
    // Some proxies close after each reply without saying so.
    if (wire instanceof ForwardingWire) return wire.close();
    if (this.#disposed || this.#count >= this.#room || wire.available > 0) return wire.close();
    const seconds = keepAlive && /timeout=(\d+)/i.exec(keepAlive)?.[1];
    const ms = seconds ? Math.min(MAX_IDLE_MS, Number(seconds) * 750) : MAX_IDLE_MS;
    const key = keyOf(destination);
    // A clock that counts sleep, so that a connection is not trusted after the machine has slept.
    (this.#idle.get(key) ?? this.#idle.set(key, []).get(key)!).push({ wire, until: elapsedMs() + ms });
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
