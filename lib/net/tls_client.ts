import { messageOf } from "../base/errors.ts";
import { within } from "../base/time.ts";
import { type Authority, formatAuthority } from "../config/authority.ts";
import { DialError } from "./dial_error.ts";
import { shutDown } from "./libc.ts";
import type { PresentedChain } from "./node_tls.ts";
import { leafOf } from "./socket_io.ts";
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
  /** Whether a certificate that Deno has accepted is good: a root signed it directly, or `verify` has seen its chain. */
  acceptsLeaf(leaf: Uint8Array | undefined, authority: Authority): Promise<boolean>;
}

export interface TlsClientOptions {
  /** The system's PEM roots, less those built into Deno and any that may not sign today. */
  readonly roots: () => Promise<string[]>;
  /** Has the last word on every server under a named root. */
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

/** A way to verify a server: Deno with the system's roots alone, or `node:tls` with the verifier. */
type Method = "system" | "verifier";

/** Deno's refusal of a handshake, in its own words. */
class RefusedByDeno extends Error {}

/**
 * Starts TLS with upstreams. Deno's own client is the faster, and serves wherever it can. But it hides the chain,
 * takes any root at its word, cannot leave out its built-in roots, and refuses some certificates that curl and psql
 * accept. For those cases there is `node:tls` with a `Verifier`.
 */
export class TlsClient {
  readonly #options: TlsClientOptions;
  /** For an authority whose first attempt settled nothing, the method that did. Next time it is tried first. */
  readonly #lastGood = new Map<string, Method>();

  constructor(options: TlsClientOptions) {
    this.#options = options;
  }

  /** Gives a verified connection, having sent nothing over it. A refused handshake ends a connection, hence `dial`. */
  async open(dial: () => Promise<Wire>, authority: Authority, options: TlsOptions): Promise<Wire> {
    const { alpn, exclusive, verifier = this.#options.verifier } = options;
    const key = formatAuthority(authority);
    const withDeno = async (named: readonly string[]): Promise<Wire> =>
      await this.#withDeno(await dial(), authority, named, alpn);
    const withVerifier = async (): Promise<Wire> => await this.#withVerifier(await dial(), authority, verifier!, alpn);
    const by = async (method: Method): Promise<Wire> => {
      const wire = await (method === "system" ? withDeno([]) : withVerifier());
      if (this.#lastGood.size < MAX_REMEMBERED) this.#lastGood.set(key, method);
      return wire;
    };
    if (exclusive) return await withVerifier();

    const last = this.#lastGood.get(key);
    const asBefore = last && await by(last).catch(unlessUnverified);
    if (asBefore) return asBefore;
    this.#lastGood.delete(key);

    let wire: Wire;
    try {
      wire = await withDeno(verifier?.roots ?? []);
    } catch (error) {
      if (!(error instanceof RefusedByDeno)) throw error;
      if (verifier && deservesSecondLook(error.message)) return await by("verifier");
      throw handshakeError(authority, error.message, verifier);
    }
    if (!verifier?.roots.length || await verifier.acceptsLeaf(leafOf(wire.conn), authority)) return wire;
    // Deno does not tell which root it used. If it was a named one, the verifier has yet to see the CAs below that.
    wire.close();
    return await by("system").catch(unlessUnverified) ?? await withVerifier();
  }

  async #withDeno(
    plain: Wire,
    authority: Authority,
    named: readonly string[],
    alpn: TlsOptions["alpn"],
  ): Promise<Wire> {
    using opening = new DisposableStack();
    opening.use(plain);
    try {
      const conn = await Deno.startTls(plain.conn as Deno.TcpConn, {
        hostname: authority.host,
        caCerts: [...await this.#options.roots(), ...named],
        alpnProtocols: alpn && [...alpn],
      });
      const wire = opening.use(new UpstreamTlsWire(conn, plain.descriptor));
      const agreed = await this.#inTime(authority, conn.handshake().finally(() => wire.handshaking = false));
      opening.move();
      return Object.assign(wire, { alpn: agreed.alpnProtocol ?? undefined, proxied: plain.proxied });
    } catch (error) {
      throw error instanceof DialError ? error : new RefusedByDeno(messageOf(error));
    }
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

/** Passes on any failure but a refused certificate, for which another method may do better. */
function unlessUnverified(error: unknown): undefined {
  if (error instanceof RefusedByDeno || (error instanceof DialError && error.fault === "certificate")) return;
  throw error;
}
