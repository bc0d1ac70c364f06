import { EMPTY, fromLatin1, writeAll } from "../base/bytes.ts";
import { ignore } from "../base/errors.ts";
import { Pacer } from "./pace.ts";
import { descriptorOf, isWaiting, type SocketIo, socketIo } from "./socket_io.ts";

// Room for a ClientHello or a small reply. An intercepted connection has four of these.
const FIRST_BUFFER = 2048;
const FULL_BUFFER = 64 * 1024;

/** What a wire needs of a connection. */
export interface Conn extends SocketIo {
  readonly localAddr: Deno.NetAddr;
  readonly remoteAddr: Deno.NetAddr;
  closeWrite(): Promise<void>;
  close(): void;
}

/**
 * A connection with a read buffer that is reused, and that grows only when the peer fills it.
 *
 * A view from `peek` or `take` stays good until the next `fill`, so finish writing it before asking for more.
 */
export class Wire implements Disposable {
  readonly conn: Conn;
  /** The descriptor that its socket probably has. */
  readonly descriptor: number | undefined;
  bytesRead = 0;
  /** Counted as each write begins. */
  bytesWritten = 0;
  /** Nothing more will arrive. */
  ended = false;
  /** Why the input ended, unless it was an orderly close. */
  failure: unknown;
  /** A write is under way. */
  writing = false;
  closed = false;
  /** The protocol that TLS toward an upstream agreed on, if any. */
  alpn: string | undefined;
  /** Its socket leads to the upstream proxy, and not to the server itself. */
  proxied = false;

  readonly #io: SocketIo;
  readonly #pacer = new Pacer();
  #buffer = new Uint8Array(FIRST_BUFFER);
  #start = 0;
  #end = 0;
  #lastRead = 0;
  #reading: PromiseWithResolvers<boolean> | undefined;
  #outgoing = EMPTY;
  #outputEnded = false;

  constructor(conn: Conn, descriptor?: number) {
    this.descriptor = descriptor;
    this.conn = conn;
    this.#io = socketIo(conn);
  }

  /** A wire that sends each write at once, and notices in the end if its peer has vanished. */
  static overTcp(conn: Deno.TcpConn, descriptor: number | undefined = descriptorOf(conn)): Wire {
    try {
      conn.setNoDelay(true);
      conn.setKeepAlive(true);
    } catch { /* It has already been reset; the first read will say so. */ }
    return new Wire(conn, descriptor);
  }

  /** How many bytes are buffered. */
  get available(): number {
    return this.#end - this.#start;
  }

  get timedOut(): boolean {
    return this.failure instanceof Deno.errors.TimedOut;
  }

  peek(): Uint8Array {
    return this.#buffer.subarray(this.#start, this.#end);
  }

  take(count: number = this.available): Uint8Array {
    return this.#buffer.subarray(this.#start, this.#start += count);
  }

  /**
   * Reads more, and tells whether any came. It never rejects. Calls share one pending read, so a read started to
   * notice that the peer has left is also the one that brings its next message.
   */
  fill(): Promise<boolean> {
    if (this.#reading) return this.#reading.promise;
    if (this.ended) return Promise.resolve(false);
    const turn = this.#pacer.count(this.#lastRead);
    this.#makeRoom();
    this.#reading = Promise.withResolvers();
    const room = this.#end === 0 ? this.#buffer : this.#buffer.subarray(this.#end);
    (turn ? turn.then(() => this.#read(room)) : this.#read(room)).then(this.#arrived, this.#endInput);
    return this.#reading.promise;
  }

  /** Reads until `count` bytes are buffered, and tells whether they are. */
  async fillTo(count: number): Promise<boolean> {
    while (this.available < count) if (!await this.fill()) return false;
    return true;
  }

  /** Writes every byte. Start no other write until it is done. */
  async write(bytes: Uint8Array): Promise<void> {
    if (bytes.length === 0) return;
    this.bytesWritten += bytes.length;
    this.writing = true;
    try {
      const count = await this.#io.write(bytes);
      if (count < bytes.length) await writeAll(this.#io, bytes.subarray(count));
    } finally {
      this.writing = false;
    }
    const turn = this.#pacer.count(bytes.length);
    if (turn) await turn;
  }

  /** Writes one byte per character of `text` and then `bytes`, as one packet unless they are many. */
  send(text: string, bytes: Uint8Array = EMPTY): Promise<void> {
    // A held body is not copied, which would leave the connection with a buffer of its size.
    if (bytes.length > FULL_BUFFER) return this.send(text).then(() => this.write(bytes));
    const size = text.length + bytes.length;
    if (this.#outgoing.length < size) this.#outgoing = new Uint8Array(size + 512);
    fromLatin1(text, this.#outgoing).set(bytes, text.length);
    return this.write(this.#outgoing.subarray(0, size));
  }

  /** Copies the rest of the input to `sink`, and throws if that fails. It makes fewer promises than `fill` would. */
  async pourInto(sink: Wire): Promise<void> {
    while (this.available > 0 || (this.#reading && await this.fill())) await sink.write(this.take());
    while (!this.ended) {
      this.#makeRoom();
      try {
        this.#end = await this.#read(this.#buffer) ?? 0;
      } catch (error) {
        return this.#endInput(error);
      }
      if (this.#end === 0) return this.#endInput(undefined);
      this.bytesRead += this.#end;
      await sink.write(this.take());
    }
  }

  /** Tells the peer that no more is coming. */
  closeWrite(): Promise<void> {
    this.#outputEnded = true;
    return this.conn.closeWrite().catch(ignore);
  }

  /** Whether a TCP peer has reset the connection, found out without reading: an empty write fails if it has. */
  wasReset(): Promise<boolean> {
    return this.#outputEnded || this.writing
      ? Promise.resolve(false)
      : this.#io.write(EMPTY).then(() => false, () => true);
  }

  /** Ends the input as timed out. The output stays open, for a last word. */
  expire(): void {
    this.#endInput(new Deno.errors.TimedOut("the deadline passed"));
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.#outgoing.fill(0);
    try {
      this.conn.close();
    } catch { /* Starting TLS has taken the connection over. */ }
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #read(into: Uint8Array): Promise<number | null> {
    const reading = this.#io.read(into);
    if (isWaiting(reading)) this.#pacer.waited();
    return reading;
  }

  readonly #arrived = (count: number | null): void => {
    if (!count || this.ended) return this.#endInput(undefined);
    this.#end += this.#lastRead = count;
    this.bytesRead += count;
    this.#reading!.resolve(true);
    this.#reading = undefined;
  };

  readonly #endInput = (failure: unknown): void => {
    if (!this.ended) this.failure = failure;
    this.ended = true;
    this.#reading?.resolve(false);
    this.#reading = undefined;
  };

  #makeRoom(): void {
    const { length } = this.#buffer;
    const kept = this.available;
    if (this.#end === length && (length < FULL_BUFFER || kept === length)) {
      const larger = new Uint8Array(length * (length * 4 <= FULL_BUFFER ? 4 : 2));
      larger.set(this.peek());
      this.#buffer = larger;
    } else if (kept > 0) {
      this.#buffer.copyWithin(0, this.#start, this.#end);
    } else if (length > FULL_BUFFER) {
      this.#buffer = new Uint8Array(FULL_BUFFER);
    }
    this.#start = 0;
    this.#end = kept;
  }
}
