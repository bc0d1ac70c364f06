// Flow control (RFC 9113, section 5.2). Cordon keeps to each peer's windows itself, since it holds requests back and
// makes replies of its own.

import { EMPTY } from "../../base/bytes.ts";
import { windowTooLarge } from "../../http2/errors.ts";
import type { FrameWriter } from "../../http2/frame_writer.ts";
import { INITIAL_WINDOW, MAX_WINDOW } from "../../http2/frames.ts";
import type { PackedField } from "../../http2/hpack.ts";
import { HeldBytes } from "../held_bytes.ts";

/** How much may wait in a writer before whatever feeds it pauses. */
export const MAX_BACKLOG = 128 * 1024;

/** The way to one peer, and the room that its connection window has. */
export class Outlet {
  readonly out: FrameWriter;
  /** The window that each stream starts with. */
  initial = INITIAL_WINDOW;
  room = INITIAL_WINDOW;
  /** The streams that wait for the connection rather than for a window of their own, in turn. */
  readonly blocked = new Set<Outflow>();
  readonly #flushBoth: () => void;
  #flushing = false;

  /** `flushBoth` writes to the other peer too, which may be waiting for the room that a stream's turn has made. */
  constructor(out: FrameWriter, flushBoth: () => void) {
    this.out = out;
    this.#flushBoth = flushBoth;
  }

  credit(increment: number): void {
    if ((this.room += increment) > MAX_WINDOW) throw windowTooLarge();
    this.resume();
  }

  /** Gives the streams that are blocked their turns, as far as the window and the writer allow. */
  resume(): void {
    for (const flow of this.blocked) {
      if (this.room <= 0) return;
      if (this.out.backlog >= MAX_BACKLOG) return this.#resumeAfterFlush();
      this.blocked.delete(flow);
      flow.takeTurn();
    }
  }

  #resumeAfterFlush(): void {
    if (this.#flushing) return;
    this.#flushing = true;
    this.out.flush()!.then(() => {
      this.#flushing = false;
      this.resume();
      this.#flushBoth();
    });
  }
}

/** The content and trailers of one message. What the peer has no room for is held until it has. */
export class Outflow implements Disposable {
  /** The id of its stream at that peer. Until it is opened, that is 0 and everything is held. */
  id = 0;
  /** How far the stream's window is from the initial one. */
  shift = 0;
  /** Whether the end has been written. */
  done = false;
  readonly #outlet: Outlet;
  readonly #progress: () => void;
  #held: HeldBytes | undefined;
  /** The end that waits behind what is held: trailers, or none. */
  #end: readonly PackedField[] | true | undefined;

  /** `progress` is called when something that was held has been written. */
  constructor(outlet: Outlet, progress: () => void) {
    this.#outlet = outlet;
    this.#progress = progress;
  }

  get size(): number {
    return this.#held?.size ?? 0;
  }

  peek(): Uint8Array {
    return this.#held?.peek() ?? EMPTY;
  }

  /** Writes a head, and gives the bytes that it takes. What is held follows it on `resume`. */
  head(id: number, fields: readonly PackedField[], end: boolean): number {
    this.id = id;
    this.done = end;
    return this.#outlet.out.headers(id, fields, end);
  }

  /** Throws a `Refusal` if it must hold more than the memory budget allows. */
  data(content: Uint8Array, end: boolean): void {
    const flowing = this.id > 0 && this.size === 0;
    const count = flowing ? Math.min(content.length, this.#room) : 0;
    if (flowing && count === content.length) return this.#write(content, end);
    if (count > 0) this.#write(content.subarray(0, count), false);
    (this.#held ??= new HeldBytes()).push(content.subarray(count));
    if (end) this.#end = true;
    this.resume();
  }

  trailers(fields: readonly PackedField[]): void {
    this.#end = fields;
    this.resume();
  }

  credit(increment: number): void {
    if (this.#outlet.initial + (this.shift += increment) > MAX_WINDOW) throw windowTooLarge();
    this.resume();
  }

  /** Goes on with what is held, if the stream's own window allows. */
  resume(): void {
    if (this.id === 0 || this.done) return;
    if (this.size === 0) return this.#end && this.takeTurn();
    if (this.#outlet.initial + this.shift <= 0) return;
    this.#outlet.blocked.add(this);
    this.#outlet.resume();
  }

  takeTurn(): void {
    const count = Math.min(this.size, this.#room, MAX_BACKLOG);
    const end = count === this.size ? this.#end : undefined;
    this.#write(this.#held?.take(count) ?? EMPTY, end === true);
    if (typeof end === "object") this.head(this.id, end, true);
    if (this.size > 0 && this.#outlet.initial + this.shift > 0) this.#outlet.blocked.add(this);
    this.#progress();
  }

  /** Drops all that is held. */
  [Symbol.dispose](): void {
    this.#held?.[Symbol.dispose]();
    this.#end = undefined;
    this.#outlet.blocked.delete(this);
  }

  get #room(): number {
    return Math.max(0, Math.min(this.#outlet.room, this.#outlet.initial + this.shift));
  }

  #write(content: Uint8Array, end: boolean): void {
    this.#outlet.out.data(this.id, content, end);
    this.#outlet.room -= content.length;
    this.shift -= content.length;
    this.done = end;
  }
}

/** A window that Cordon gives a peer: of the connection, or of one stream. */
export class Allowance {
  left: number;

  constructor(left: number) {
    this.left = left;
  }

  /** Raises it to `target`, if that is at least `step` more. */
  raise(out: FrameWriter, stream: number, target: number, step: number = 1): void {
    if (target - this.left < step) return;
    out.window(stream, target - this.left);
    this.left = target;
  }
}
