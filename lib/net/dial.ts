import { lookup } from "node:dns/promises";
import { CordonError, ignore, messageOf } from "../base/errors.ts";
import { within } from "../base/time.ts";
import { type Authority, formatAuthority, isAddress } from "../config/authority.ts";
import type { AddressGuard, AllowedAddresses, Objection } from "./address_guard.ts";
import { shutDown } from "./libc.ts";
import { Wire } from "./wire.ts";

// RFC 8305, section 5.
const NEXT_ADDRESS_MS = 250;

export type DialFault = Objection | "dns" | "connect" | "timeout" | "handshake" | "certificate";

const FAULTS: Readonly<Record<DialFault, readonly [string, string]>> = {
  own_port: ["is one of Cordon's own ports", "Connect to it directly, not through the proxy."],
  private_address: ["has a private address", "Add it to egress.allow_private, or to NO_PROXY."],
  public_cleartext: [
    "is a public address, and the credential would travel in cleartext",
    "Use https://, or set allow_http on the route.",
  ],
  dns: ["cannot be resolved", "Check the host's name and the network."],
  connect: ["cannot be reached", "Check that the server is running."],
  timeout: ["did not answer in time", "Check the network and any firewall."],
  handshake: ["broke off the TLS handshake", "Check that this port speaks TLS 1.2 or later."],
  certificate: [
    "failed TLS verification",
    "If a private CA signed its certificate, name that CA in tls.upstream_ca_path.",
  ],
};

/** An upstream that was not reached. Nothing was sent to it. */
export class DialError extends CordonError {
  readonly fault: DialFault;

  constructor(fault: DialFault, authority: Authority, cause?: unknown) {
    const [what, fix] = FAULTS[fault];
    super(`${formatAuthority(authority)} ${what}${cause ? `: ${messageOf(cause)}` : ""}`, fix);
    this.fault = fault;
  }
}

/** TLS toward an upstream, which may stall for ever. */
class UpstreamTlsWire extends Wire {
  handshaking = true;

  override close(): void {
    if (!this.closed && (this.handshaking || this.writing)) shutDown(this.conn);
    super.close();
  }
}

export interface DialerOptions {
  readonly guard: AddressGuard;
  /** PEM roots to trust besides those built into Deno. */
  readonly roots: () => Promise<string[]>;
  readonly connectMs: number;
  readonly handshakeMs: number;
}

export interface TlsOptions {
  /** The protocols to offer. The wire's `alpn` tells which was agreed. */
  readonly alpn?: readonly string[];
}

/** Opens connections to upstreams. */
export class Dialer {
  readonly #options: DialerOptions;
  readonly #lookups = new Map<string, Promise<string[]>>();

  constructor(options: DialerOptions) {
    this.#options = options;
  }

  /** Resolves the host once, checks every address, and connects to one of those. */
  async connect(authority: Authority, allowedAddresses: AllowedAddresses): Promise<Wire> {
    const { guard, connectMs } = this.#options;
    const stop = new AbortController();
    const attempt = async (): Promise<Wire> => {
      const addresses = await this.#resolve(authority);
      for (const address of addresses) {
        const objection = guard.objection(authority, address, allowedAddresses);
        if (objection) throw new DialError(objection, authority);
      }
      try {
        return Wire.overTcp(await connectToFirst(addresses, authority.port, stop));
      } catch (error) {
        throw new DialError("connect", authority, error);
      }
    };
    return await within(connectMs, attempt(), () => {
      stop.abort();
      throw new DialError("timeout", authority);
    });
  }

  /** Opens a TLS connection to a server that has been verified as the authority's host. */
  async connectTls(authority: Authority, allowedAddresses: AllowedAddresses, options: TlsOptions = {}): Promise<Wire> {
    return await this.secure(await this.connect(authority, allowedAddresses), authority, options);
  }

  /** Starts TLS on a wire with no read pending, and verifies the peer as the authority's host. */
  async secure(plain: Wire, authority: Authority, { alpn }: TlsOptions = {}): Promise<Wire> {
    const { roots, handshakeMs } = this.#options;
    let wire = plain;
    try {
      const conn = await Deno.startTls(plain.conn as Deno.TcpConn, {
        hostname: authority.host,
        caCerts: await roots(),
        alpnProtocols: alpn && [...alpn],
      });
      const secured = wire = new UpstreamTlsWire(conn);
      const agreed = await within(handshakeMs, conn.handshake().finally(() => secured.handshaking = false), () => {
        throw new DialError("timeout", authority);
      });
      secured.alpn = agreed.alpnProtocol ?? undefined;
      return secured;
    } catch (error) {
      wire.close();
      if (error instanceof DialError) throw error;
      throw new DialError(messageOf(error).includes("certificate") ? "certificate" : "handshake", authority, error);
    }
  }

  async #resolve(authority: Authority): Promise<string[]> {
    const { host } = authority;
    if (isAddress(host)) return [host];
    let pending = this.#lookups.get(host);
    if (!pending) {
      // The system's resolver, which knows of VPNs and the hosts file. Deno.resolveDns has its own.
      pending = lookup(host, { all: true }).then(alternateFamilies).finally(() => this.#lookups.delete(host));
      this.#lookups.set(host, pending);
    }
    return await pending.catch((error) => Promise.reject(new DialError("dns", authority, error)));
  }
}

function alternateFamilies(found: readonly { address: string; family: number }[]): string[] {
  const first = found.filter(({ family }) => family === found[0]!.family);
  const others = found.filter(({ family }) => family !== found[0]!.family);
  return found.flatMap((_, i) => [first[i]?.address ?? [], others[i]?.address ?? []].flat());
}

/** Tries each address when the one before has failed or is slow, and keeps the first connection made. */
async function connectToFirst(
  addresses: readonly string[],
  port: number,
  stop: AbortController,
): Promise<Deno.TcpConn> {
  const attempts: Promise<Deno.TcpConn>[] = [];
  const claim = (conn: Deno.TcpConn): Deno.TcpConn => {
    if (stop.signal.aborted) conn.close();
    stop.signal.throwIfAborted();
    stop.abort();
    return conn;
  };
  for (const hostname of addresses) {
    if (stop.signal.aborted) break;
    attempts.push(Deno.connect({ hostname, port, signal: stop.signal }).then(claim));
    if (attempts.length < addresses.length) {
      await within(NEXT_ADDRESS_MS, Promise.any(attempts).then(ignore, ignore), ignore);
    }
  }
  return await Promise.any(attempts).catch((failures: AggregateError) => Promise.reject(failures.errors[0]));
}
