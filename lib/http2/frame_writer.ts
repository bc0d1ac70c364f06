import { EMPTY, fromLatin1 } from "../base/bytes.ts";
import { FLAG, FRAME_HEADER, MAX_PAYLOAD, TYPE } from "./frames.ts";
import { encodeFields, NO_TABLE, type PackedField } from "./hpack.ts";

const FIRST_BUFFER = 4096;

/** Where a writer's bytes go. One write is under way at a time. */
export interface ByteSink {
  write(bytes: Uint8Array): Promise<void>;
}

/** Writes frames to a peer. They gather in a buffer until `flush`, so that a batch of them is one packet. */
export class FrameWriter implements Disposable {
  readonly #sink: ByteSink;
  #buffer = EMPTY;
  /** The other buffer, which is being written or is free. */
  #spare = EMPTY;
  #length = 0;
  #writing: Promise<void> | undefined;
  #failed = false;
  #blockPrefix = NO_TABLE;

  constructor(sink: ByteSink) {
    this.#sink = sink;
  }

  /** How many bytes wait behind the write that is under way. */
  get backlog(): number {
    return this.#length;
  }

  /** Gives the bytes that it takes on the wire. */
  headers(stream: number, fields: readonly PackedField[], end: boolean): number {
    const block = this.#blockPrefix + encodeFields(fields);
    const before = this.#length;
    this.#blockPrefix = "";
    for (let at = 0; at === 0 || at < block.length; at += MAX_PAYLOAD) {
      const part = block.slice(at, at + MAX_PAYLOAD);
      const flags = (at + part.length === block.length ? FLAG.endHeaders : 0) | (at === 0 && end ? FLAG.endStream : 0);
      fromLatin1(part, this.#frame(at === 0 ? TYPE.headers : TYPE.continuation, flags, stream, part.length));
    }
    return this.#length - before;
  }

  data(stream: number, content: Uint8Array, end: boolean): void {
    for (let at = 0; at < content.length || (at === 0 && end); at += MAX_PAYLOAD) {
      const part = content.length > MAX_PAYLOAD ? content.subarray(at, at + MAX_PAYLOAD) : content;
      const last = end && at + part.length === content.length;
      this.#frame(TYPE.data, last ? FLAG.endStream : 0, stream, part.length).set(part);
    }
  }

  reset(stream: number, code: number): void {
    setUint32(this.#frame(TYPE.reset, 0, stream, 4), 0, code);
  }

  /** Does nothing for an increment of 0, which the protocol forbids. */
  window(stream: number, increment: number): void {
    if (increment > 0) setUint32(this.#frame(TYPE.windowUpdate, 0, stream, 4), 0, increment);
  }

  settings(values: ReadonlyMap<number, number>, ack: boolean = false): void {
    const payload = this.#frame(TYPE.settings, ack ? FLAG.ack : 0, 0, 6 * values.size);
    [...values].forEach(([id, value], i) => {
      payload.set([id >> 8, id], 6 * i);
      setUint32(payload, 6 * i + 2, value);
    });
  }

  ping(data: Uint8Array, ack: boolean): void {
    this.#frame(TYPE.ping, ack ? FLAG.ack : 0, 0, 8).set(data);
  }

  goAway(lastStream: number, code: number, text: string): void {
    const payload = this.#frame(TYPE.goAway, 0, 0, 8 + text.length);
    setUint32(payload, 0, lastStream);
    setUint32(payload, 4, code);
    payload.set(fromLatin1(text), 8);
  }

  /** Settles when all is written. It never rejects: a peer that has gone is noticed by reading. */
  flush(): Promise<void> | undefined {
    return this.#length === 0 ? this.#writing : this.#writing ??= this.#drain();
  }

  /** Zeroes the buffers, which have held credentials. */
  [Symbol.dispose](): void {
    this.#failed = true;
    this.#buffer.fill(0);
    this.#spare.fill(0);
  }

  async #drain(): Promise<void> {
    // Whatever else this turn of the event loop has to say goes in the same packet.
    await undefined;
    while (this.#length > 0) {
      const batch = this.#buffer.subarray(0, this.#length);
      [this.#buffer, this.#spare] = [this.#spare, this.#buffer];
      this.#length = 0;
      if (!this.#failed) await this.#sink.write(batch).catch(() => this.#failed = true);
    }
    this.#writing = undefined;
  }

  /** Adds a frame's header, and gives the place for its payload. */
  #frame(type: number, flags: number, stream: number, length: number): Uint8Array<ArrayBuffer> {
    const start = this.#length;
    this.#length += FRAME_HEADER + length;
    if (this.#length > this.#buffer.length) {
      const larger = new Uint8Array(Math.max(FIRST_BUFFER, 2 * this.#length));
      larger.set(this.#buffer.subarray(0, start));
      this.#buffer.fill(0);
      this.#buffer = larger;
    }
    setUint32(this.#buffer, start, length << 8 | type);
    this.#buffer[start + 4] = flags;
    setUint32(this.#buffer, start + 5, stream);
    return this.#buffer.subarray(start + FRAME_HEADER, this.#length);
  }
}

function setUint32(bytes: Uint8Array, at: number, value: number): void {
  for (let i = 0; i < 4; i++) bytes[at + i] = value >>> 24 - 8 * i;
}
