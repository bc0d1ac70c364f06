import { concat, toLatin1 } from "../base/bytes.ts";
import { CODE, ConnectionError, protocolError, windowTooLarge } from "./errors.ts";
import { FLAG, type Frame, FRAME_HEADER, MAX_PAYLOAD, MAX_WINDOW, SETTING, TYPE } from "./frames.ts";
import { HpackDecoder, MAX_HEADER_LIST } from "./hpack.ts";

const MAX_CONTINUATIONS = 32;
const IGNORED: Frame = { type: "ignored" };

/** A header block whose last CONTINUATION has yet to come. */
interface OpenBlock {
  readonly stream: number;
  readonly end: boolean;
  readonly parts: Uint8Array[];
  size: number;
}

/** The length of the frame that `input` starts with, or 0 if it is not all there yet. */
export function frameLength(input: Uint8Array): number {
  if (input.length < FRAME_HEADER) return 0;
  const payload = input[0]! << 16 | input[1]! << 8 | input[2]!;
  if (payload > MAX_PAYLOAD) throw new ConnectionError(CODE.frameSizeError, "a frame is over 16 KiB");
  return input.length < FRAME_HEADER + payload ? 0 : FRAME_HEADER + payload;
}

/** Parses the frames of one direction of one connection. Every fault is a `ConnectionError`. */
export class FrameParser {
  readonly #decoder = new HpackDecoder();
  #block: OpenBlock | undefined;

  /** Parses one whole frame, as measured by `frameLength`. */
  parse(frame: Uint8Array): Frame {
    const type = frame[3]!;
    const flags = frame[4]!;
    const stream = uint31(frame, 5);
    const payload = frame.subarray(FRAME_HEADER);
    if (this.#block || type === TYPE.continuation) {
      if (type !== TYPE.continuation || stream !== this.#block?.stream) {
        throw protocolError("a header block is broken up");
      }
      return this.#extend(this.#block, payload, flags, frame.length);
    }
    if (type === TYPE.data || type === TYPE.headers) {
      if (stream === 0) throw protocolError("a stream's frame names no stream");
      const content = flags & FLAG.padded ? withoutPadding(payload) : payload;
      const end = (flags & FLAG.endStream) !== 0;
      if (type === TYPE.data) return { type: "data", stream, content, end, padding: payload.length - content.length };
      const block = flags & FLAG.priority ? withoutPriority(content, stream) : content;
      return this.#extend({ stream, end, parts: [], size: 0 }, block, flags, frame.length);
    }
    return parseControl(type, (flags & FLAG.ack) !== 0, stream, payload);
  }

  #extend(block: OpenBlock, part: Uint8Array, flags: number, size: number): Frame {
    const { stream, end, parts } = block;
    block.size += size;
    if (parts.length > MAX_CONTINUATIONS || block.size > 2 * MAX_HEADER_LIST) {
      throw new ConnectionError(CODE.enhanceYourCalm, "a header block has too many CONTINUATION frames");
    }
    this.#block = flags & FLAG.endHeaders ? undefined : block;
    if (this.#block) {
      parts.push(part.slice());
      return IGNORED;
    }
    const fields = this.#decoder.decode(parts.length === 0 ? part : concat([...parts, part]));
    return { type: "headers", stream, fields, end, size: block.size };
  }
}

function parseControl(type: number, ack: boolean, stream: number, payload: Uint8Array): Frame {
  const expect = (sized: boolean, placed: boolean): void => {
    if (!placed) throw protocolError("a frame is on the wrong stream");
    if (!sized) throw new ConnectionError(CODE.frameSizeError, "a frame has the wrong length for its type");
  };
  const { length } = payload;
  switch (type) {
    case TYPE.priority:
      expect(length === 5, stream !== 0);
      withoutPriority(payload, stream);
      return IGNORED;
    case TYPE.reset:
      expect(length === 4, stream !== 0);
      return { type: "reset", stream, code: uint32(payload, 0) };
    case TYPE.settings:
      expect(ack ? length === 0 : length % 6 === 0, stream === 0);
      return { type: "settings", ack, values: parseSettings(payload) };
    case TYPE.pushPromise:
      throw protocolError("push is turned off");
    case TYPE.ping:
      expect(length === 8, stream === 0);
      return { type: "ping", ack, data: payload };
    case TYPE.goAway:
      expect(length >= 8, stream === 0);
      return {
        type: "goaway",
        lastStream: uint31(payload, 0),
        code: uint32(payload, 4),
        text: toLatin1(payload.subarray(8)),
      };
    case TYPE.windowUpdate:
      expect(length === 4, true);
      if (uint31(payload, 0) === 0) throw protocolError("a window grows by nothing");
      return { type: "window", stream, increment: uint31(payload, 0) };
    default:
      return IGNORED;
  }
}

function parseSettings(payload: Uint8Array): Map<number, number> {
  const values = new Map<number, number>();
  for (let at = 0; at < payload.length; at += 6) {
    values.set(payload[at]! << 8 | payload[at + 1]!, uint32(payload, at + 2));
  }
  if ((values.get(SETTING.enablePush) ?? 0) > 1) throw protocolError("ENABLE_PUSH is neither 0 nor 1");
  if ((values.get(SETTING.initialWindow) ?? 0) > MAX_WINDOW) throw windowTooLarge();
  return values;
}

function withoutPadding(payload: Uint8Array): Uint8Array {
  if (payload.length === 0 || payload[0]! >= payload.length) throw protocolError("a frame has more padding than bytes");
  return payload.subarray(1, payload.length - payload[0]!);
}

function withoutPriority(payload: Uint8Array, stream: number): Uint8Array {
  if (payload.length < 5) throw new ConnectionError(CODE.frameSizeError, "a priority is cut short");
  if (uint31(payload, 0) === stream) throw protocolError("a stream depends on itself");
  return payload.subarray(5);
}

function uint31(bytes: Uint8Array, at: number): number {
  return uint32(bytes, at) & 0x7fffffff;
}

function uint32(bytes: Uint8Array, at: number): number {
  return (bytes[at]! << 24 | bytes[at + 1]! << 16 | bytes[at + 2]! << 8 | bytes[at + 3]!) >>> 0;
}
