import { CODE, ConnectionError, protocolError } from "../../http2/errors.ts";
import { type Frame, type HeadersFrame, SETTING } from "../../http2/frames.ts";
import type { Client } from "../../net/client.ts";
import type { SecretPatterns } from "../../redaction/secret_patterns.ts";
import { type Admission, type Admitted, isStale } from "../admit.ts";
import type { ProxyContext } from "../context.ts";
import { RequestRecord } from "../request_record.ts";
import type { Tunnel } from "../tunnel.ts";
import { Budget } from "./budget.ts";
import type { Link } from "./link.ts";
import { MAX_STREAMS, type Settings } from "./settings.ts";
import { Stream } from "./stream.ts";
import { type NoUpstream, unfitness, type Upstream } from "./upstream.ts";

type StreamFrame = Extract<Frame, { stream: number }>;

/** What every stream of one connection works with. */
export interface ConnectionScope {
  readonly client: Client;
  readonly context: ProxyContext;
  readonly tunnel: Tunnel;
  /** With no upstream, each stream that would go there is told why. */
  upstream: Upstream | NoUpstream;
}

/** The open streams of one connection. Each gets an id at the upstream only once it is admitted, so none waits in line. */
export class StreamTable {
  readonly #scope: ConnectionScope;
  readonly #link: Link;
  readonly #changed: () => void;
  readonly #atClient = new Map<number, Stream>();
  readonly #atUpstream = new Map<number, Stream>();
  /** Those that are admitted, while the upstream has all the streams that it allows. */
  readonly #ready = new Map<Stream, Admitted>();
  #maxAtUpstream = MAX_STREAMS;
  #lastAtUpstream = -1;
  readonly #resets = new Budget("resets");
  /** Each route's latest, for text that belongs to no stream. */
  readonly #patterns = new Map<string | undefined, SecretPatterns>();

  /** `changed` is called whenever a stream closes, or starts after a wait. */
  constructor(scope: ConnectionScope, link: Link, changed: () => void) {
    this.#scope = scope;
    this.#link = link;
    this.#changed = changed;
  }

  get size(): number {
    return this.#atClient.size;
  }

  /** Whether the upstream may yet hear of a stream that is open. */
  get waiting(): boolean {
    return this.#atClient.values().some((stream) => stream.waiting);
  }

  has(id: number): boolean {
    return this.#atClient.has(id);
  }

  open(head: HeadersFrame): void {
    const { client, context } = this.#scope;
    const link = this.#link;
    if (head.stream % 2 === 0) throw protocolError("a client's stream has an even id");
    if (this.size >= MAX_STREAMS) throw protocolError(`over ${MAX_STREAMS} streams are open`);
    link.lastStream = head.stream;
    if (context.stopping) link.goAway(CODE.noError, "it is stopping");
    if (link.goingAway) {
      this.#resets.spend();
      return link.client.out.reset(head.stream, CODE.refusedStream);
    }
    const record = new RequestRecord(client, context);
    const stream = new Stream({ client, context, record }, link, head, this.#closed);
    this.#atClient.set(stream.id, stream);
    client.busy = true;
    client.allow(Infinity);

    this.#attempt(stream, () => this.#admit(stream));
    // It waits: for its admission, or for the client to take an answer of Cordon's own.
    if (stream.upload.id === 0 && !stream.closed) this.#park(stream);
  }

  fromClient(frame: StreamFrame): void {
    if (frame.stream > this.#link.lastStream) throw neverOpened();
    if (frame.type === "data") this.#link.received(frame, "client");
    const stream = this.#atClient.get(frame.stream);
    if (!stream) return;
    if (frame.type === "window") return stream.credit(frame.increment, "client");
    if (frame.type !== "reset") return this.#attempt(stream, () => stream.fromClient(frame));
    if (!stream.replying) this.#resets.spend();
    stream.reset(frame.code, "client");
  }

  fromUpstream(frame: StreamFrame): void {
    if (frame.stream > this.#lastAtUpstream) throw neverOpened();
    if (frame.type === "data") this.#link.received(frame, "upstream");
    const stream = this.#atUpstream.get(frame.stream);
    if (!stream) return;
    if (frame.type === "window") return stream.credit(frame.increment, "upstream");
    if (frame.type === "reset") return stream.reset(frame.code, "upstream");
    this.#attempt(stream, () => stream.fromUpstream(frame));
  }

  /** Puts a peer's SETTINGS into force. */
  apply(settings: Settings, side: "client" | "upstream"): void {
    const outlet = this.#link[side];
    outlet.initial = settings.get(SETTING.initialWindow) ?? outlet.initial;
    for (const stream of this.#atClient.values()) stream.credit(0, side);
    if (side === "client") return;
    this.#maxAtUpstream = settings.get(SETTING.maxStreams) ?? this.#maxAtUpstream;
    this.#startReady();
  }

  /** Tells the client of the upstream's GOAWAY, and which of its streams are safe to send again. */
  relayGoAway(lastAtUpstream: number, code: number, text: string): void {
    const unserved = this.#atClient.values()
      .filter((stream) =>
        stream.waiting || (stream.upload.id > lastAtUpstream && !stream.replying && !stream.replyEnded)
      );
    const refused = new Map(unserved.map((stream) => [stream.id, stream]));
    let last = this.#link.lastStream;
    while (refused.has(last)) last = Math.max(0, last - 2);
    const masked = this.#patterns.values().reduce((text, patterns) => patterns.maskText(text), text);
    this.#link.relayGoAway(last, code, masked);
    this.#ready.clear();
    for (const stream of refused.values()) {
      if (stream.id > last) stream.abandon("the upstream is going away");
      else this.#refuse(stream, "the upstream is going away");
    }
  }

  /** Ends each stream that still needed the upstream. One that is cut gets no END_STREAM, so it cannot pass for whole. */
  upstreamEnded(cause: string): void {
    this.#ready.clear();
    for (const stream of this.#atClient.values()) {
      if (stream.waiting) this.#refuse(stream, cause);
      else if (!stream.replyEnded) stream.abandon(cause);
      else if (stream.upload.id > 0) stream.dropRequest(CODE.noError);
    }
  }

  /** Ends each stream that is under way at the upstream, with an answer if it can still be given one. */
  failStarted(error: unknown): void {
    for (const stream of this.#atUpstream.values()) if (!stream.replyEnded) stream.fail(error);
  }

  abandonAll(cause: string): void {
    this.#ready.clear();
    for (const stream of this.#atClient.values()) stream.abandon(cause);
  }

  #admit(stream: Stream): void {
    const admission = stream.admit(this.#scope.tunnel);
    if (admission instanceof Promise) this.#proceedLater(stream, admission);
    else this.#proceed(stream, admission);
  }

  #park(stream: Stream): void {
    try {
      stream.park();
    } catch (error) {
      this.#resets.spend();
      stream.fail(error);
      // An answer that the client has no room for would keep the head.
      if (!stream.closed) this.#refuse(stream, "too many streams wait");
    }
  }

  #proceedLater(stream: Stream, admission: Promise<Admission>): void {
    admission.then((admitted) => stream.waiting ? this.#proceed(stream, admitted) : undefined)
      .catch((error) => stream.waiting ? stream.fail(error) : undefined)
      .then(() => {
        this.#changed();
        this.#link.flush();
      });
  }

  /** Throws what the stream must be told. */
  #proceed(stream: Stream, admission: Admission): void {
    const { upstream, context } = this.#scope;
    if (!("outgoing" in admission)) return stream.answer(admission);
    if (isStale(admission.grant, context)) return this.#admit(stream);
    if ("failure" in upstream) throw upstream.failure;
    const unfit = unfitness(upstream, context.snapshot, admission.grant.allowedAddresses);
    if (unfit) {
      this.#refuse(stream, unfit);
      return this.#link.goAway(CODE.noError, unfit);
    }
    if (this.#atUpstream.size >= this.#maxAtUpstream) return void this.#ready.set(stream, admission);
    const patterns = admission.credential?.patterns;
    if (patterns) this.#patterns.set(stream.scope.record.route, patterns);
    stream.start(this.#lastAtUpstream + 2, admission);
    this.#atUpstream.set(this.#lastAtUpstream += 2, stream);
  }

  #startReady(): void {
    for (const [stream, admitted] of this.#ready) {
      if (this.#atUpstream.size >= this.#maxAtUpstream) return;
      this.#ready.delete(stream);
      if (stream.waiting) this.#attempt(stream, () => this.#proceed(stream, admitted));
    }
  }

  /** Tells the client that nothing came of a stream, so that it may send it again on another connection. */
  #refuse(stream: Stream, cause: string): void {
    this.#link.client.out.reset(stream.id, CODE.refusedStream);
    stream.abandon(cause);
  }

  readonly #closed = (stream: Stream): void => {
    this.#atClient.delete(stream.id);
    this.#ready.delete(stream);
    if (stream.replying) this.#resets.earn();
    if (this.#atUpstream.delete(stream.upload.id)) this.#startReady();
    this.#changed();
  };

  /** Runs a step that may fail for one stream alone. */
  #attempt(stream: Stream, step: () => void): void {
    try {
      step();
    } catch (error) {
      if (error instanceof ConnectionError) throw error;
      if (stream.upload.id > 0) this.#resets.spend();
      stream.fail(error);
    }
  }
}

function neverOpened(): ConnectionError {
  return protocolError("a frame is for a stream that was never opened");
}
