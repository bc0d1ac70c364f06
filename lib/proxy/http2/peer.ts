import { sleep } from "../../base/time.ts";
import { protocolError } from "../../http2/errors.ts";
import { frameLength, FrameParser } from "../../http2/frame_parser.ts";
import { FrameWriter } from "../../http2/frame_writer.ts";
import type { Frame } from "../../http2/frames.ts";
import { sizeOf } from "../../http2/hpack.ts";
import type { Wire } from "../../net/wire.ts";

// Decoding is the costly part of a frame, and a few bytes can stand for many.
const DECODED_PER_TURN = 256 * 1024;

/** One end of a relayed connection. */
export class Peer implements Disposable {
  readonly wire: Wire;
  readonly out: FrameWriter;
  readonly #parser = new FrameParser();
  #decoded = 0;

  constructor(wire: Wire) {
    this.wire = wire;
    this.out = new FrameWriter(wire);
  }

  /** The next frame, if all of it is buffered. Its bytes stay good until `more` is called. */
  next(): Frame | undefined {
    const length = this.#decoded > DECODED_PER_TURN ? 0 : frameLength(this.wire.peek());
    const frame = length === 0 ? undefined : this.#parser.parse(this.wire.take(length));
    if (frame?.type === "headers") { for (const field of frame.fields) this.#decoded += sizeOf(field); }
    return frame;
  }

  /** Waits until `next` may have more to give, and tells whether the peer is still there. */
  more(): Promise<boolean> {
    const paused = this.#decoded > DECODED_PER_TURN;
    this.#decoded = 0;
    return paused ? sleep(0).then(() => true) : this.wire.fill();
  }

  /** The SETTINGS that each peer must open with. Undefined if it leaves or times out first. */
  async openingSettings(): Promise<ReadonlyMap<number, number> | undefined> {
    do {
      const frame = this.next();
      if (frame?.type === "settings" && !frame.ack) return frame.values;
      if (frame) throw protocolError("the first frame is not SETTINGS");
    } while (await this.more());
    return undefined;
  }

  [Symbol.dispose](): void {
    this.out[Symbol.dispose]();
  }
}
