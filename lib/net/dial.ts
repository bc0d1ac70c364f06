import { ignore, messageOf } from "../base/errors.ts";
import { within } from "../base/time.ts";
import type { Authority } from "../config/authority.ts";
import type { AddressGuard, AllowedAddresses } from "./address_guard.ts";
import { DialError } from "./dial_error.ts";
import { connectToFirst, resolve } from "./tcp.ts";
import { TlsClient, type TlsClientOptions, type TlsOptions } from "./tls_client.ts";
import type { UpstreamProxy } from "./upstream_proxy.ts";
import type { Wire } from "./wire.ts";

export { DialError, type DialFault } from "./dial_error.ts";

const NOT_LOOPBACK = {
  what: 'is not on this machine, as upstream_tls = "none" requires',
  fix: "Remove that setting, or name the local end of a tunnel as the upstream.",
};

const MAYBE_PUBLIC = {
  what: "cannot be resolved here, so the credential might travel in cleartext to a public address",
};

export interface DialerOptions extends TlsClientOptions {
  readonly guard: AddressGuard;
  readonly proxy?: UpstreamProxy;
  readonly connectMs: number;
}

export interface ConnectOptions {
  /** The address of an earlier, direct connection to the authority, to reach that very server again. */
  readonly address?: string;
  /** The connection is for one plain HTTP request. To an upstream proxy it is then a `ForwardingWire`, not a tunnel. */
  readonly forward?: boolean;
}

export interface ConnectTlsOptions extends TlsOptions, Pick<ConnectOptions, "address"> {
  /** Runs on each new connection before its handshake, and must leave no read pending. */
  readonly prelude?: (plain: Wire) => Promise<void>;
}

/** Opens connections to upstreams, directly or through the upstream proxy. */
export class Dialer {
  readonly #options: DialerOptions;
  readonly #tls: TlsClient;

  constructor(options: DialerOptions) {
    this.#options = options;
    this.#tls = new TlsClient(options);
  }

  /** Resolves the host once, checks every address, and connects to one of those or asks the proxy to. */
  async connect(authority: Authority, allowed: AllowedAddresses, options: ConnectOptions = {}): Promise<Wire> {
    const { address, forward } = options;
    const proxy = address || allowed === "loopback" || this.#options.proxy?.excepts(authority.host)
      ? undefined
      : this.#options.proxy;
    if (!proxy) return await this.connectDirectly(authority, allowed, address ? [address] : undefined);

    // The proxy will resolve the name for itself. What this machine knows of it is all that the guard can judge.
    const addresses = allowed === "private"
      ? await within(this.#options.connectMs, resolve(authority.host).catch(ignore), ignore)
      : await proxy.resolveBriefly(authority.host);
    if (addresses?.every((ip) => proxy.excepts(ip))) return await this.connectDirectly(authority, allowed, addresses);
    if (!addresses && allowed === "private") throw new DialError("public_cleartext", authority, MAYBE_PUBLIC);
    this.#check(authority, allowed, addresses ?? []);

    const dial = (): Promise<Wire> => this.#connectToProxy(proxy, authority, allowed);
    return await (forward ? proxy.forward(dial, authority) : proxy.tunnel(dial, authority));
  }

  /** Opens a TLS connection to a server that has been verified as the authority's host. It may dial twice. */
  connectTls(authority: Authority, allowed: AllowedAddresses, options: ConnectTlsOptions = {}): Promise<Wire> {
    const dial = async (): Promise<Wire> => {
      using opening = new DisposableStack();
      const plain = opening.use(await this.connect(authority, allowed, options));
      await options.prelude?.(plain);
      opening.move();
      return plain;
    };
    return this.#tls.open(dial, authority, options);
  }

  /** Connects with no regard to the proxy, to `known` addresses if the host has been resolved already. */
  async connectDirectly(authority: Authority, allowed: AllowedAddresses, known?: readonly string[]): Promise<Wire> {
    const stop = new AbortController();
    const failing = (fault: "dns" | "connect") => (error: unknown): never => {
      throw new DialError(fault, authority, { cause: messageOf(error) });
    };
    const attempt = async (): Promise<Wire> => {
      const addresses = known ?? await resolve(authority.host).catch(failing("dns"));
      this.#check(authority, allowed, addresses);
      return await connectToFirst(addresses, authority.port, stop).catch(failing("connect"));
    };
    return await within(this.#options.connectMs, attempt(), () => {
      stop.abort();
      throw new DialError("timeout", authority);
    });
  }

  /** Whether the guard would allow the address that an open connection has. That of one through a proxy is unknown. */
  wouldReach({ proxied, conn }: Wire, authority: Authority, allowed: AllowedAddresses): boolean {
    return proxied || !this.#options.guard.objection(authority, conn.remoteAddr.hostname, allowed);
  }

  /** A credential in cleartext crosses the way to the proxy too, so the rule for it holds for the proxy's address. */
  async #connectToProxy(proxy: UpstreamProxy, target: Authority, allowed: AllowedAddresses): Promise<Wire> {
    try {
      return await this.connectDirectly(proxy.authority, allowed === "private" ? allowed : "any");
    } catch (error) {
      throw error instanceof DialError ? proxy.unreachable(target, error) : error;
    }
  }

  #check(authority: Authority, allowed: AllowedAddresses, addresses: readonly string[]): void {
    for (const address of addresses) {
      const objection = this.#options.guard.objection(authority, address, allowed);
      if (!objection) continue;
      throw new DialError(objection, authority, allowed === "loopback" && objection !== "own_port" ? NOT_LOOPBACK : {});
    }
  }
}
