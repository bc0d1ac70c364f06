import { messageOf } from "../base/errors.ts";
import { within } from "../base/time.ts";
import { type Authority, formatAuthority } from "../config/authority.ts";
import { DialError } from "./dial_error.ts";
import { shutDown } from "./libc.ts";
import type { PresentedChain } from "./node_tls.ts";
import { deservesSecondLook, handshakeError } from "./tls_failure.ts";
import { Wire } from "./wire.ts";

const MAX_REMEMBERED = 256;

/** Judges servers by roots that the user has named, and by no others. */
export interface Verifier {
  /** As PEM. There may be none. */
  readonly roots: readonly string[];
  /** What to do about a server that none of them vouches for. */
  readonly untrustedFix: string;
  /** Throws a `DialError` unless the chain is good for the authority. */
  verify(chain: PresentedChain, authority: Authority): Promise<void>;
}

export interface TlsClientOptions {
  /** PEM roots to trust besides those built into Deno. */
  readonly roots: () => Promise<string[]>;
  /** Has the last word on a certificate that Deno refuses for its form: self-signed, or named only in its CN. */
  readonly verifier?: Verifier;
  readonly handshakeMs: number;
}

export interface TlsOptions {
  /** The protocols to offer. The wire's `alpn` tells which was agreed. */
  readonly alpn?: readonly string[];
  /** Takes the place of the client's own verifier. */
  readonly verifier?: Verifier;
  /** Trust the verifier's roots alone. */
  readonly exclusive?: boolean;
}

/** TLS toward an upstream, which may stall for ever. */
class UpstreamTlsWire extends Wire {
  handshaking = true;

  override close(): void {
    if (!this.closed && (this.handshaking || this.writing)) shutDown(this.conn, this.descriptor);
    super.close();
  }
}

/**
 * Starts TLS with upstreams. Deno's own client serves wherever it can. It cannot leave out its built-in roots, and it
 * refuses some certificates that curl and psql accept; for those cases there is `node:tls` with a `Verifier`.
 */
export class TlsClient {
  readonly #options: TlsClientOptions;
  /** The authorities that only a verifier accepted, which are spared the first attempt next time. */
  readonly #refusedByDeno = new Set<string>();

  constructor(options: TlsClientOptions) {
    this.#options = options;
  }

  /** Gives a verified connection, having sent nothing over it. A refused handshake ends a connection, hence `dial`. */
  async open(dial: () => Promise<Wire>, authority: Authority, options: TlsOptions): Promise<Wire> {
    const { alpn, exclusive, verifier = this.#options.verifier } = options;
    const key = formatAuthority(authority);
    const withVerifier = async (): Promise<Wire> => await this.#withVerifier(await dial(), authority, verifier!, alpn);
    if (exclusive) return await withVerifier();
    if (this.#refusedByDeno.has(key)) {
      try {
        return await withVerifier();
      } catch (error) {
        // It may have a better certificate by now.
        if (!(error instanceof DialError && error.fault === "certificate")) throw error;
        this.#refusedByDeno.delete(key);
      }
    }

    const plain = await dial();
    try {
      return await this.#withDeno(plain, authority, alpn);
    } catch (error) {
      if (error instanceof DialError) throw error;
      if (!verifier || !deservesSecondLook(messageOf(error))) {
        throw handshakeError(authority, messageOf(error), verifier);
      }
    }
    const wire = await withVerifier();
    if (this.#refusedByDeno.size < MAX_REMEMBERED) this.#refusedByDeno.add(key);
    return wire;
  }

  async #withDeno(plain: Wire, authority: Authority, alpn: TlsOptions["alpn"]): Promise<Wire> {
    using opening = new DisposableStack();
    opening.use(plain);
    const conn = await Deno.startTls(plain.conn as Deno.TcpConn, {
      hostname: authority.host,
      caCerts: await this.#options.roots(),
      alpnProtocols: alpn && [...alpn],
    });
    const wire = opening.use(new UpstreamTlsWire(conn, plain.descriptor));
    const agreed = await this.#inTime(authority, conn.handshake().finally(() => wire.handshaking = false));
    opening.move();
    return Object.assign(wire, { alpn: agreed.alpnProtocol ?? undefined, proxied: plain.proxied });
  }

  async #withVerifier(plain: Wire, authority: Authority, verifier: Verifier, alpn: TlsOptions["alpn"]): Promise<Wire> {
    using opening = new DisposableStack();
    opening.use(plain);
    const { NodeTlsConn } = await import("./node_tls.ts");
    const before = plain.bytesRead;
    const conn = opening.use(new NodeTlsConn(plain, { host: authority.host, roots: verifier.roots, alpn }));
    const agreed = await this.#inTime(
      authority,
      conn.handshake.catch((error) => {
        throw handshakeError(authority, messageOf(error), { heard: plain.bytesRead - before });
      }),
    );
    await verifier.verify(agreed.chain, authority);
    opening.move();
    return Object.assign(new Wire(conn), { alpn: agreed.alpn, proxied: plain.proxied });
  }

  #inTime<T>(authority: Authority, handshake: Promise<T>): Promise<T> {
    return within(this.#options.handshakeMs, handshake, () => {
      throw new DialError("timeout", authority);
    });
  }
}
