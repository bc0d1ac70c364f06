import { ignore } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import type { Client } from "../net/client.ts";
import { Wire } from "../net/wire.ts";
import type { Ca } from "./ca.ts";
import { InnerPort } from "./inner_port.ts";
import { issueLeaf, RENEW_MS } from "./leaf.ts";

// A wildcard route lets clients ask for any number of hosts.
const MAX_PORTS = 256;

/** The first byte of a TLS ClientHello. */
export const TLS_HANDSHAKE = 0x16;

interface Entry {
  readonly port: Promise<InnerPort>;
  readonly renewAt: number;
  /** Connections that are being made to the port, which must stay open for them. */
  readonly opening: Set<Promise<unknown>>;
}

export interface TerminatorOptions {
  /** Kept up to date with the inner ports. */
  readonly ownPorts: Set<number>;
  readonly log: Logger;
  readonly now?: () => number;
}

/** Terminates clients' TLS with certificates from one CA. */
export class Terminator implements Disposable {
  readonly #ca: Ca;
  readonly #options: Required<TerminatorOptions>;
  /** Least recently used first. */
  readonly #entries = new Map<string, Entry>();
  #warned = false;

  constructor(ca: Ca, options: TerminatorOptions) {
    this.#ca = ca;
    this.#options = { now: Date.now, ...options };
  }

  /**
   * Completes a handshake as `hosts`, after which `client.wire` is the TLS session. Gives the first of the `alpn`
   * protocols that the client offered too, or undefined if it offered none at all.
   */
  async terminate(
    client: Client,
    hosts: readonly string[],
    alpn: string | readonly string[],
  ): Promise<string | undefined> {
    const entry = this.#entryFor(hosts, [alpn].flat());
    const opening = entry.port.then((port) => port.open());
    entry.opening.add(opening);
    const { bridge, secure } = await opening.finally(() => entry.opening.delete(opening));
    client.enterTls(bridge, new Wire(secure));
    return (await secure.handshake()).alpnProtocol ?? undefined;
  }

  /** Closes the inner ports. Sessions that are under way go on. */
  [Symbol.dispose](): void {
    for (const key of this.#entries.keys()) this.#retire(key);
  }

  #entryFor(hosts: readonly string[], alpn: readonly string[]): Entry {
    const key = `${alpn} ${hosts.join(" ")}`;
    const now = this.#options.now();
    if (now >= (this.#entries.get(key)?.renewAt ?? Infinity)) this.#retire(key);
    let entry = this.#entries.get(key);
    if (!entry) {
      if (this.#entries.size >= MAX_PORTS) this.#retire(this.#entries.keys().next().value!);
      const made = entry = { port: this.#listen(hosts, alpn, now), renewAt: now + RENEW_MS, opening: new Set() };
      made.port.catch(() => this.#entries.get(key) === made && this.#entries.delete(key));
    }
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

  #retire(key: string): void {
    const entry = this.#entries.get(key)!;
    this.#entries.delete(key);
    Promise.allSettled([...entry.opening]).then(() => entry.port).then((inner) => {
      inner.close();
      this.#options.ownPorts.delete(inner.port);
    }).catch(ignore);
  }
}
