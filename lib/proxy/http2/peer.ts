import { protocolError } from "../../http2/errors.ts";
import { frameLength, FrameParser } from "../../http2/frame_parser.ts";
import { FrameWriter } from "../../http2/frame_writer.ts";
import type { Frame } from "../../http2/frames.ts";
import type { Wire } from "../../net/wire.ts";

/** One end of a relayed connection. */
export class Peer implements Disposable {
  readonly wire: Wire;
  readonly out: FrameWriter;
  readonly #parser = new FrameParser();

  constructor(wire: Wire) {
    this.wire = wire;
    this.out = new FrameWriter(wire);
  }

  /** The next frame, if all of it is buffered. Its bytes stay good until the wire is filled again. */
  next(): Frame | undefined {
    const length = frameLength(this.wire.peek());
    return length === 0 ? undefined : this.#parser.parse(this.wire.take(length));
  }

  /** The SETTINGS that each peer must open with. Undefined if it leaves or times out first. */
  async openingSettings(): Promise<ReadonlyMap<number, number> | undefined> {
    do {
      const frame = this.next();
      if (frame?.type === "settings" && !frame.ack) return frame.values;
      if (frame) throw protocolError("the first frame is not SETTINGS");
    } while (await this.wire.fill());
    return undefined;
  }

  [Symbol.dispose](): void {
    this.out[Symbol.dispose]();
  }
}
