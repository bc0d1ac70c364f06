// HTTP/2 is relayed frame by frame, from one client connection to one upstream connection. Stream ids and flow control
// stay the peers' own business; Cordon decodes each header block, and masks what comes back.

import { toLatin1 } from "../../base/bytes.ts";
import { messageOf } from "../../base/errors.ts";
import { CODE, ConnectionError, protocolError } from "../../http2/errors.ts";
import { FrameWriter } from "../../http2/frame_writer.ts";
import { type Frame, type HeadersFrame, INITIAL_WINDOW, PREFACE, SETTING } from "../../http2/frames.ts";
import { sizeOfList } from "../../http2/hpack.ts";
import { requireRegular } from "../../http2/request_head.ts";
import type { Client } from "../../net/client.ts";
import { pace } from "../../net/pace.ts";
import type { SecretPatterns } from "../../redaction/secret_patterns.ts";
import type { ProxyContext } from "../context.ts";
import { RequestRecord } from "../request_record.ts";
import type { Tunnel } from "../tunnel.ts";
import { admit, type Admitted, NoLongerRouted } from "./admission.ts";
import { Budget } from "./budget.ts";
import { ClientWindow } from "./client_window.ts";
import { Peer } from "./peer.ts";
import { MAX_STREAMS, settingsForClient, settingsForUpstream } from "./settings.ts";
import { type Link, Stream } from "./stream.ts";
import { StreamQueue } from "./stream_queue.ts";
import { type NoUpstream, openUpstream, type Upstream } from "./upstream.ts";

// How much may wait to be written before reading pauses. A peer's own backlog pauses it only much later, so that one
// which reads slowly can still cancel.
const [ONWARD_BACKLOG, OWN_BACKLOG] = [64 * 1024, 1 << 20];
const RETRY_MS = 1000;
const NO_SETTINGS: ReadonlyMap<number, number> = new Map();

/** Serves an intercepted tunnel whose client has chosen HTTP/2, to its end. */
export async function serveHttp2(client: Client, context: ProxyContext, tunnel: Tunnel): Promise<void> {
  using peer = new Peer(client.wire);
  client.allow(context.limits.headMs);
  const { wire } = client;
  const opened = await wire.fillTo(PREFACE.length) && toLatin1(wire.take(PREFACE.length)) === PREFACE;
  const settings = opened ? await peer.openingSettings().catch(() => undefined) : undefined;
  if (!settings) {
    peer.out.goAway(0, CODE.protocolError, "Cordon: the connection does not open as HTTP/2 must");
    return await peer.out.flush();
  }
  client.allow(Infinity);
  const upstream = await openUpstream(client, context, tunnel, settingsForUpstream(settings))
    .catch((failure: unknown) => ({ failure }));
  await new Connection({ client, context, tunnel }, peer, upstream).run(settings);
}

interface Setting {
  readonly client: Client;
  readonly context: ProxyContext;
  readonly tunnel: Tunnel;
}

class Connection implements Link {
  readonly toClient: FrameWriter;
  readonly toUpstream: FrameWriter;
  readonly window = new ClientWindow();

  readonly #setting: Setting;
  readonly #client: Peer;
  /** With no upstream, each stream is told why. */
  readonly #upstream: Upstream | NoUpstream;
  readonly #streams = new Map<number, Stream>();
  readonly #resets = new Budget("resets");
  readonly #idleFrames = new Budget("pings, settings or empty frames");
  /** Each route's latest, for the text of a GOAWAY. */
  readonly #patterns = new Map<string | undefined, SecretPatterns>();
  readonly #queue = new StreamQueue(() => this.#flush());
  #lastStream = 0;
  /** When to hang up, once a stream has been told that there is no upstream. */
  #retryAt: number | undefined;
  #upstreamWindowShrank = false;
  #toldToGo = false;
  #over = false;

  constructor(setting: Setting, client: Peer, upstream: Upstream | NoUpstream) {
    this.#setting = setting;
    this.#client = client;
    this.#upstream = upstream;
    this.toClient = client.out;
    this.toUpstream = "peer" in upstream ? upstream.peer.out : new FrameWriter({ write: () => Promise.resolve() });
  }

  async run(clientSettings: ReadonlyMap<number, number>): Promise<void> {
    const { client } = this.#setting;
    using upstream = "peer" in this.#upstream ? this.#upstream.peer : undefined;
    this.window.initial = clientSettings.get(SETTING.initialWindow) ?? INITIAL_WINDOW;
    this.#relaySettings("peer" in this.#upstream ? this.#upstream.settings : NO_SETTINGS, true);
    if (!upstream) this.toClient.settings(NO_SETTINGS, true);
    this.#watchIdle();

    const cause = await Promise.race([
      this.#read(this.#client, "client", (frame) => this.#fromClient(frame)),
      ...upstream ? [this.#read(upstream, "upstream", (frame) => this.#fromUpstream(frame))] : [],
    ]);
    this.#over = true;
    this.window.release();
    for (const stream of this.#streams.values()) stream.abandon(cause);
    // A stream that is cut gets no END_STREAM, so it cannot pass for a whole one.
    if (client.wire.timedOut) this.#goAway(CODE.noError, "the connection is idle");
    client.upstream?.close();
    client.allow(this.#setting.context.limits.headMs);
    await this.toClient.flush();
  }

  closed(stream: Stream): void {
    this.#streams.delete(stream.id);
    if (stream.replying) this.#resets.earn();
    if (this.#streams.size === 0) this.#watchIdle();
  }

  /** Hands over a peer's frames until it ends, and gives the reason. A handler's promise pauses the reading. */
  async #read(peer: Peer, side: string, handle: (frame: Frame) => Promise<void> | void): Promise<string> {
    const onward = peer === this.#client ? this.toUpstream : this.toClient;
    try {
      do {
        for (let frame; !this.#over && (frame = peer.next());) {
          // A few bytes of a header block can stand for many.
          const pause = handle(frame) ?? (frame.type === "headers" ? pace(sizeOfList(frame.fields)) : undefined);
          if (pause) await Promise.all([pause, this.#flush()]);
        }
        this.#flush();
        if (onward.backlog > ONWARD_BACKLOG) await onward.flush();
        if (peer.out.backlog > OWN_BACKLOG) await peer.out.flush();
      } while (!this.#over && await peer.wire.fill());
      return `the ${side} closed the connection`;
    } catch (error) {
      const cause = `the ${side} broke the rules of HTTP/2: ${messageOf(error)}`;
      const { context, tunnel } = this.#setting;
      if (!(error instanceof ConnectionError)) throw error;
      context.log.warn("a connection was ended", { host: tunnel.authority.host, cause });
      this.#goAway(side === "client" ? error.code : CODE.internalError, cause);
      return cause;
    }
  }

  #fromClient(frame: Frame): Promise<void> | void {
    const alone = !("peer" in this.#upstream);
    if (frame.type === "headers" && frame.stream > this.#lastStream) return this.#open(frame);
    if (frame.type === "data" && frame.content.length > 0) this.#idleFrames.earn();
    else if (frame.type !== "window" && !this.#ends(frame)) this.#idleFrames.spend();

    switch (frame.type) {
      case "settings":
        this.window.initial = frame.values.get(SETTING.initialWindow) ?? this.window.initial;
        if (!frame.ack) {
          return alone
            ? this.toClient.settings(NO_SETTINGS, true)
            : this.toUpstream.settings(settingsForUpstream(frame.values));
        }
        // What was sent under a larger window must arrive before the word that the smaller one is in force.
        if (this.#queue.waiting && this.#upstreamWindowShrank) {
          return this.#queue.waiting.then(() => this.toUpstream.settings(NO_SETTINGS, true));
        }
        return this.toUpstream.settings(NO_SETTINGS, true);
      case "ping":
        return alone && !frame.ack ? this.toClient.ping(frame.data, true) : this.toUpstream.ping(frame.data, frame.ack);
      case "goaway":
        return this.toUpstream.goAway(frame.lastStream, frame.code, frame.text);
      case "ignored":
        return;
    }
    if (frame.stream === 0 && frame.type === "window") {
      return this.toUpstream.window(0, this.window.credit(frame.increment));
    }
    const stream = this.#streamOf(frame, this.toClient);
    if (!stream) return;
    if (frame.type === "reset") {
      if (!stream.replying) this.#resets.spend();
      return stream.reset(frame.code, "client");
    }
    this.#attempt(stream, () => {
      if (frame.type === "headers") requireRegular(frame.fields);
      stream.fromClient(frame);
    });
    if (stream.waiting) return this.#queue.count(frame);
  }

  #fromUpstream(frame: Frame): Promise<void> | void {
    switch (frame.type) {
      case "settings":
        return frame.ack ? this.toClient.settings(NO_SETTINGS, true) : this.#relaySettings(frame.values, false);
      case "ping":
        // Its answer comes out of the client's budget.
        this.#idleFrames.earn();
        return this.toClient.ping(frame.data, frame.ack);
      case "goaway": {
        const text = this.#patterns.values().reduce((text, patterns) => patterns.maskText(text), frame.text);
        this.#toldToGo = true;
        this.toClient.goAway(frame.lastStream, frame.code, text);
        for (const stream of this.#streams.values()) {
          if (stream.id > frame.lastStream) stream.abandon("the upstream is going away");
        }
        return;
      }
      case "ignored":
        return;
    }
    if (frame.stream === 0 && frame.type === "window") return this.toClient.window(0, frame.increment);
    const short = frame.type === "data" ? this.window.shortOf(frame.content.length) : undefined;
    if (short) return short.then(() => this.#over ? undefined : this.#fromUpstream(frame));

    const stream = this.#streamOf(frame, this.toUpstream);
    if (!stream) return;
    if (stream.waiting) throw protocolError("a frame is for a stream that was never opened");
    if (frame.type === "reset") return stream.reset(frame.code, "upstream");
    if (frame.type === "window") return this.toClient.window(frame.stream, frame.increment);
    if (frame.type === "data") {
      this.#idleFrames.earn();
      this.window.use(frame.content.length);
    }
    this.#attempt(stream, () => stream.fromUpstream(frame));
  }

  #open(head: HeadersFrame): Promise<void> | void {
    const { client, context, tunnel } = this.#setting;
    if (head.stream % 2 === 0) throw protocolError("a client's stream has an even id");
    if (this.#streams.size >= MAX_STREAMS) throw protocolError(`over ${MAX_STREAMS} streams are open`);
    this.#lastStream = head.stream;
    if (context.stopping) this.#goAway(CODE.noError, "it is stopping");
    if (this.#toldToGo) {
      this.#resets.spend();
      return this.toClient.reset(head.stream, CODE.refusedStream);
    }
    const record = new RequestRecord(client, context);
    const stream = new Stream(this, record, head);
    this.#streams.set(stream.id, stream);
    this.#idleFrames.earn();
    client.busy = true;
    client.allow(Infinity);

    this.#attempt(stream, () => {
      const admitted = admit({ client, context, record }, head, { tunnel, upstream: this.#upstream });
      if (!(admitted instanceof Promise) && !this.#queue.waiting) return this.#start(stream, admitted);
      const ready = Promise.resolve(admitted).then((admitted) => () => this.#start(stream, admitted));
      this.#queue.add(ready, (error) => stream.fail(error));
    });
    if (stream.waiting) return this.#queue.count(head);
  }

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
      if (error instanceof NoLongerRouted) this.#goAway(CODE.noError, error.message);
    }
  }

  /** The stream of a frame; undefined if it is over. The sender gets back the window of whatever is not passed on. */
  #streamOf(frame: Extract<Frame, { stream: number }>, sender: FrameWriter): Stream | undefined {
    if (frame.stream > this.#lastStream) throw protocolError("a frame is for a stream that was never opened");
    const stream = this.#streams.get(frame.stream);
    if (frame.type !== "data") return stream;
    sender.window(0, frame.padding + (stream ? 0 : frame.content.length));
    if (stream && !frame.end) sender.window(frame.stream, frame.padding);
    return stream;
  }

  /** Whether a frame ends an open stream, which it can do only once. */
  #ends(frame: Frame): boolean {
    return (frame.type === "reset" || ("end" in frame && frame.end)) && this.#streams.has(frame.stream);
  }

  #relaySettings(values: ReadonlyMap<number, number>, opening: boolean): void {
    const window = values.get(SETTING.initialWindow);
    if (window !== undefined) this.#upstreamWindowShrank = !opening || window < INITIAL_WINDOW;
    this.toClient.settings(settingsForClient(values, { opening }));
  }

  /** With no upstream, the connection ends soon after its first refusal, so that the next call dials again. */
  #watchIdle(): void {
    const { client, context } = this.#setting;
    client.busy = false;
    if ("peer" in this.#upstream || this.#lastStream === 0) client.allow(context.limits.idleMs);
    else client.allow((this.#retryAt ??= performance.now() + RETRY_MS) - performance.now());
  }

  #goAway(code: number, reason: string): void {
    if (this.#toldToGo && code === CODE.noError) return;
    this.#toldToGo = true;
    this.toClient.goAway(this.#lastStream, code, `Cordon: ${reason}`);
  }

  #flush(): void {
    this.toClient.flush();
    this.toUpstream.flush();
  }
}
