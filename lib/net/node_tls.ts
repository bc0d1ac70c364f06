// A TLS client from `node:tls`, which unlike Deno's own shows the server's certificates. Its verdict is not enough: in
// Deno 2.9 it accepts any version 1 certificate, and checks no signature made with a certificate that it cannot parse.

import { Duplex } from "node:stream";
import { connect, type DetailedPeerCertificate, type TLSSocket } from "node:tls";
import { EMPTY } from "../base/bytes.ts";
import { isAddress } from "../config/authority.ts";
import type { Conn, Wire } from "./wire.ts";

const MAX_CHAIN = 10;

/** What a server showed in its handshake. */
export interface PresentedChain {
  /** As DER, the server's own first. */
  readonly certificates: readonly Uint8Array[];
  /** Whether the TLS library found the chain good, names aside. */
  readonly vouched: boolean;
}

export interface NodeTlsOptions {
  readonly host: string;
  readonly roots: readonly string[];
  readonly alpn: readonly string[] | undefined;
}

/** A session over a plain wire, which it takes over. It trusts anyone, so judge the chain before writing. */
export class NodeTlsConn implements Conn, Disposable {
  readonly localAddr: Deno.NetAddr;
  readonly remoteAddr: Deno.NetAddr;
  readonly handshake: Promise<{ chain: PresentedChain; alpn: string | undefined }>;

  readonly #plain: Wire;
  readonly #socket: TLSSocket;
  #unread: Uint8Array = EMPTY;
  /** Resumes the read that is waiting, if one is. */
  #reader: (() => void) | undefined;
  /** Resumes the transport, if it is waiting for a read. */
  #demand: (() => void) | undefined;
  #handshaking = true;
  #failure: unknown;
  #ended = false;
  /** Rejects the write that is under way. Node never calls back for one that a close has cut short. */
  #abandonWrite: ((error: unknown) => void) | undefined;

  constructor(plain: Wire, { host, roots, alpn }: NodeTlsOptions) {
    this.#plain = plain;
    this.localAddr = plain.conn.localAddr;
    this.remoteAddr = plain.conn.remoteAddr;
    const socket = this.#socket = connect({
      socket: this.#transport(),
      host,
      servername: isAddress(host) ? undefined : host,
      ca: [...roots],
      ALPNProtocols: alpn && [...alpn],
      rejectUnauthorized: false,
      checkServerIdentity: () => undefined,
    });
    this.handshake = new Promise((resolve, reject) => {
      socket.once("secureConnect", () => {
        this.#handshaking = false;
        const chain = { certificates: certificatesOf(socket), vouched: socket.authorized };
        resolve({ chain, alpn: socket.alpnProtocol || undefined });
      });
      socket.on("error", (error) => (reject(error), this.#fail(error)));
      socket.once("close", () => {
        reject(new Error("the connection was closed"));
        this.#fail(new Deno.errors.UnexpectedEof("the connection was closed"));
      });
    });
    socket.on("readable", () => this.#wake());
    socket.once("end", () => (this.#ended = true, this.#wake()));
  }

  async read(into: Uint8Array): Promise<number | null> {
    while (this.#unread.length === 0) {
      this.#unread = this.#socket.read() ?? EMPTY;
      if (this.#unread.length > 0) break;
      if (this.#ended && !this.#plain.failure) return null;
      if (this.#ended || this.#failure) throw this.#failure ?? this.#plain.failure;
      await new Promise<void>((resolve) => {
        this.#reader = resolve;
        this.#demand?.();
      });
    }
    const count = Math.min(into.length, this.#unread.length);
    into.set(this.#unread.subarray(0, count));
    this.#unread = this.#unread.subarray(count);
    return count;
  }

  write(bytes: Uint8Array): Promise<number> {
    if (this.#failure) return Promise.reject(this.#failure);
    return new Promise((resolve, reject) => {
      this.#abandonWrite = reject;
      this.#socket.write(bytes, (error) => error ? reject(error) : resolve(bytes.length));
    });
  }

  closeWrite(): Promise<void> {
    this.#socket.end();
    return Promise.resolve();
  }

  close(): void {
    this.#fail(new Deno.errors.Interrupted("the connection was closed"));
    this.#socket.destroy();
    this.#plain.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** Node would take all that the server sends, however slow the reader, so it is fed only while a read waits. */
  #transport(): Duplex {
    const plain = this.#plain;
    const feed = async (): Promise<void> => {
      if (!this.#handshaking && !this.#reader) await new Promise<void>((resolve) => this.#demand = resolve);
      stream.push(plain.available > 0 || await plain.fill() ? plain.take().slice() : null);
    };
    const stream = new Duplex({
      read: () => void feed(),
      write: (bytes, _encoding, done) => void plain.write(bytes).then(() => done(), done),
      final: (done) => void plain.closeWrite().then(() => done()),
    });
    return stream;
  }

  #wake(): void {
    this.#reader?.();
    this.#reader = undefined;
  }

  #fail(error: unknown): void {
    this.#failure ??= error;
    this.#abandonWrite?.(error);
    this.#wake();
  }
}

function certificatesOf(socket: TLSSocket): Uint8Array[] {
  const chain: Uint8Array[] = [];
  let next: DetailedPeerCertificate | undefined = socket.getPeerCertificate(true);
  // The last may name itself as its issuer.
  while (next?.raw && chain.length < MAX_CHAIN) {
    chain.push(new Uint8Array(next.raw));
    next = next.issuerCertificate === next ? undefined : next.issuerCertificate;
  }
  return chain;
}
