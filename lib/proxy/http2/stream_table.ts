import { ignore } from "../../base/errors.ts";
import { CODE, ConnectionError, protocolError } from "../../http2/errors.ts";
import type { FrameWriter } from "../../http2/frame_writer.ts";
import { type Frame, type HeadersFrame, MAX_PAYLOAD } from "../../http2/frames.ts";
import { sizeOfList } from "../../http2/hpack.ts";
import { requireRegular } from "../../http2/request_head.ts";
import type { SecretPatterns } from "../../redaction/secret_patterns.ts";
import { RequestRecord } from "../request_record.ts";
import { admit, type Admitted, type ConnectionScope, NoLongerRouted } from "./admission.ts";
import { Budget } from "./budget.ts";
import type { Link } from "./link.ts";
import { MAX_STREAMS } from "./settings.ts";
import { Stream } from "./stream.ts";
import { StreamQueue } from "./stream_queue.ts";

type StreamFrame = Extract<Frame, { stream: number }>;

/** The open streams of one connection. Where a method gives a promise, reading must pause until that settles. */
export class StreamTable {
  readonly #scope: ConnectionScope;
  readonly #link: Link;
  readonly #emptied: () => void;
  readonly #streams = new Map<number, Stream>();
  readonly #queue = new StreamQueue(() => this.#link.flush());
  readonly #resets = new Budget("resets");
  /** Each route's latest, for text that belongs to no stream. */
  readonly #patterns = new Map<string | undefined, SecretPatterns>();

  /** `emptied` is called whenever the last open stream closes. */
  constructor(scope: ConnectionScope, link: Link, emptied: () => void) {
    this.#scope = scope;
    this.#link = link;
    this.#emptied = emptied;
  }

  get size(): number {
    return this.#streams.size;
  }

  has(id: number): boolean {
    return this.#streams.has(id);
  }

  open(head: HeadersFrame): Promise<void> | void {
    const { client, context } = this.#scope;
    const link = this.#link;
    if (head.stream % 2 === 0) throw protocolError("a client's stream has an even id");
    if (this.size >= MAX_STREAMS) throw protocolError(`over ${MAX_STREAMS} streams are open`);
    link.lastStream = head.stream;
    if (context.stopping) link.goAway(CODE.noError, "it is stopping");
    if (link.goingAway) {
      this.#resets.spend();
      return link.toClient.reset(head.stream, CODE.refusedStream);
    }
    const record = new RequestRecord(client, context);
    const stream = new Stream(link, head, { record, closed: this.#closed });
    this.#streams.set(stream.id, stream);
    client.busy = true;
    client.allow(Infinity);

    this.#attempt(stream, () => {
      const admitted = admit(this.#scope, record, head);
      if (!(admitted instanceof Promise) && !this.#queue.waiting) return this.#start(stream, admitted);
      const ready = Promise.resolve(admitted).then((admitted) => () => this.#start(stream, admitted));
      this.#queue.add(ready, (error) => stream.fail(error));
    });
    if (stream.waiting) return this.#queue.count(sizeOf(head));
  }

  fromClient(frame: StreamFrame): Promise<void> | void {
    const stream = this.#streamOf(frame, this.#link.toClient);
    if (!stream) return;
    if (frame.type === "reset") {
      if (!stream.replying) this.#resets.spend();
      return stream.reset(frame.code, "client");
    }
    this.#attempt(stream, () => {
      if (frame.type === "headers") requireRegular(frame.fields);
      stream.fromClient(frame);
    });
    if (stream.waiting) return this.#queue.count(sizeOf(frame));
  }

  fromUpstream(frame: StreamFrame): void {
    const { toClient, toUpstream, window } = this.#link;
    const stream = this.#streamOf(frame, toUpstream);
    if (!stream) return;
    if (stream.waiting) throw neverOpened();
    if (frame.type === "reset") return stream.reset(frame.code, "upstream");
    if (frame.type === "window") return toClient.window(frame.stream, frame.increment);
    if (frame.type === "data") window.use(frame.content.length);
    this.#attempt(stream, () => stream.fromUpstream(frame));
  }

  /** Sends something that must not overtake the streams that are waiting. */
  afterWaiting(send: () => void): Promise<void> | void {
    if (!this.#queue.waiting) return send();
    this.#queue.add(Promise.resolve(send), ignore);
    return this.#queue.count(MAX_PAYLOAD);
  }

  /** Ends each stream whose id is above `lastStream`, with no word to either side. */
  abandonAbove(lastStream: number, cause: string): void {
    for (const stream of this.#streams.values()) if (stream.id > lastStream) stream.abandon(cause);
  }

  /** Masks the credential of every route that the connection has used. */
  maskText(text: string): string {
    return this.#patterns.values().reduce((text, patterns) => patterns.maskText(text), text);
  }

  readonly #closed = (stream: Stream): void => {
    this.#streams.delete(stream.id);
    if (stream.replying) this.#resets.earn();
    if (this.size === 0) this.#emptied();
  };

  #start(stream: Stream, admitted: Admitted): void {
    if (admitted.patterns) this.#patterns.set(stream.record.route, admitted.patterns);
    stream.start(admitted);
  }

  /** Runs a step that may fail for one stream alone. */
  #attempt(stream: Stream, step: () => void): void {
    try {
      step();
    } catch (error) {
      if (error instanceof ConnectionError) throw error;
      if (!stream.waiting) this.#resets.spend();
      stream.fail(error, error instanceof NoLongerRouted ? CODE.refusedStream : CODE.internalError);
      if (error instanceof NoLongerRouted) this.#link.goAway(CODE.noError, error.message);
    }
  }

  /** The stream of a frame; undefined if it is over. The sender gets back the window of whatever is not passed on. */
  #streamOf(frame: StreamFrame, sender: FrameWriter): Stream | undefined {
    if (frame.stream > this.#link.lastStream) throw neverOpened();
    const stream = this.#streams.get(frame.stream);
    if (frame.type !== "data") return stream;
    sender.window(0, frame.padding + (stream ? 0 : frame.content.length));
    if (stream && !frame.end) sender.window(frame.stream, frame.padding);
    return stream;
  }
}

function sizeOf(frame: StreamFrame): number {
  return frame.type === "headers" ? sizeOfList(frame.fields) : frame.type === "data" ? frame.content.length : 0;
}

function neverOpened(): ConnectionError {
  return protocolError("a frame is for a stream that was never opened");
}
