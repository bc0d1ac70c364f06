import { elapsedMs } from "../base/clock.ts";
import { ignore } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import { every } from "../base/time.ts";
import type { Client } from "../net/client.ts";
import { descriptorLimit } from "../net/libc.ts";
import { Wire } from "../net/wire.ts";
import { type Ca, lapseOf } from "./ca.ts";
import { clientHandshakeError } from "./client_failure.ts";
import { InnerPort } from "./inner_port.ts";
import { issueLeaf, RENEW_MS } from "./leaf.ts";

// A wildcard route lets clients ask for any number of hosts, and each host's port takes a descriptor.
const MAX_PORTS = 256;
const SHARE_OF_DESCRIPTORS = 1 / 32;
const IDLE_MS = 60_000;

/** A fatal certificate_expired alert (RFC 8446, section 6). */
const EXPIRED_ALERT = Uint8Array.of(0x15, 3, 3, 0, 2, 2, 45);

/** The first byte of a TLS ClientHello. */
export const TLS_HANDSHAKE = 0x16;

interface Entry {
  readonly port: Promise<InnerPort>;
  /** By the wall clock, as the leaf's dates are. */
  readonly issuedAt: number;
  usedAt: number;
  /** Connections that are being made to the port, which must stay open for them. */
  readonly opening: Set<Promise<unknown>>;
}

export interface TerminatorOptions {
  /** Kept up to date with the inner ports. */
  readonly ownPorts: Set<number>;
  readonly log: Logger;
  readonly now?: () => number;
  /** How long a port that no new connection needs stays open. */
  readonly idleMs?: number;
}

/** Terminates clients' TLS with certificates from one CA. */
export class Terminator implements Disposable {
  readonly #ca: Ca;
  readonly #options: Required<TerminatorOptions>;
  /** Least recently used first. */
  readonly #entries = new Map<string, Entry>();
  readonly #sweeper: Disposable;
  #warned = false;

  constructor(ca: Ca, options: TerminatorOptions) {
    this.#ca = ca;
    this.#options = { now: Date.now, idleMs: IDLE_MS, ...options };
    this.#sweeper = every(this.#options.idleMs / 4, () => this.#retireIdle());
  }

  /**
   * Completes a handshake as `hosts`, after which `client.wire` is the TLS session. Gives the first of the `alpn`
   * protocols that the client offered too, or undefined if it offered none at all. A failed handshake throws
   * a `CordonError` that says why.
   */
  async terminate(
    client: Client,
    hosts: readonly string[],
    alpn: string | readonly string[],
  ): Promise<string | undefined> {
    const lapse = lapseOf(this.#ca, this.#options.now());
    if (lapse) {
      await client.wire.write(EXPIRED_ALERT).catch(ignore);
      throw lapse;
    }
    const entry = this.#entryFor(hosts, [alpn].flat());
    const opening = entry.port.then((port) => port.open());
    entry.opening.add(opening);
    const { bridge, secure } = await opening.finally(() => entry.opening.delete(opening));
    client.enterTls(bridge, new Wire(secure));
    const agreed = await secure.handshake().catch((error) => Promise.reject(clientHandshakeError(error)));
    return agreed.alpnProtocol ?? undefined;
  }

  /** Closes the inner ports. Sessions that are under way go on. */
  [Symbol.dispose](): void {
    this.#sweeper[Symbol.dispose]();
    for (const key of this.#entries.keys()) this.#retire(key);
  }

  #entryFor(hosts: readonly string[], alpn: readonly string[]): Entry {
    const key = `${alpn} ${hosts.join(" ")}`;
    const now = this.#options.now();
    // A clock that was set back leaves a leaf that is not valid yet.
    if (Math.abs(now - (this.#entries.get(key)?.issuedAt ?? now)) >= RENEW_MS) this.#retire(key);
    let entry = this.#entries.get(key);
    if (!entry) {
      const room = Math.max(1, Math.min(MAX_PORTS, descriptorLimit() * SHARE_OF_DESCRIPTORS));
      while (this.#entries.size >= room) this.#retire(this.#entries.keys().next().value!);
      const made = entry = { port: this.#listen(hosts, alpn, now), issuedAt: now, usedAt: 0, opening: new Set() };
      made.port.catch(() => this.#entries.get(key) === made && this.#entries.delete(key));
    }
    entry.usedAt = elapsedMs();
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    return entry;
  }

  async #listen(hosts: readonly string[], alpn: readonly string[], now: number): Promise<InnerPort> {
    const inner = new InnerPort(await issueLeaf(this.#ca, hosts, now), alpn);
    this.#options.ownPorts.add(inner.port);
    if (!inner.noDelay && !this.#warned) {
      this.#warned = true;
      this.#options.log.warn("cannot set TCP_NODELAY, so some replies will be 40 ms late; allow FFI to cure it");
    }
    return inner;
  }

  #retireIdle(): void {
    for (const [key, { usedAt }] of this.#entries) if (elapsedMs() - usedAt > this.#options.idleMs) this.#retire(key);
  }

  #retire(key: string): void {
    const entry = this.#entries.get(key)!;
    this.#entries.delete(key);
    Promise.allSettled([...entry.opening]).then(() => entry.port).then((inner) => {
      inner.close();
      this.#options.ownPorts.delete(inner.port);
    }).catch(ignore);
  }
}
