// HTTP/2 is relayed frame by frame, from one client connection to one upstream connection. Cordon decodes each header
// block, admits each stream as it would an HTTP/1.1 request, and masks what comes back.

import { toLatin1, utf8 } from "../../base/bytes.ts";
import { messageOf } from "../../base/errors.ts";
import { CODE, ConnectionError } from "../../http2/errors.ts";
import { FrameWriter } from "../../http2/frame_writer.ts";
import { type Frame, PREFACE } from "../../http2/frames.ts";
import { sizeOfList } from "../../http2/hpack.ts";
import type { Client } from "../../net/client.ts";
import { pace } from "../../net/pace.ts";
import type { ProxyContext } from "../context.ts";
import type { Tunnel } from "../tunnel.ts";
import { Budget } from "./budget.ts";
import { MAX_BACKLOG } from "./flow.ts";
import { Link } from "./link.ts";
import { Peer } from "./peer.ts";
import { NO_SETTINGS, type Settings, settingsForClient, settingsForUpstream } from "./settings.ts";
import { type ConnectionScope, StreamTable } from "./stream_table.ts";
import { denialOf, openUpstream, type Upstream } from "./upstream.ts";

// A peer's own backlog pauses the reading of it only late, so that one which reads slowly can still cancel.
const OWN_BACKLOG = 1 << 20;
// A connection with no upstream stays only to tell its first streams why, so that a later call dials again.
const [FIRST_STREAM_MS, MORE_STREAMS_MS] = [3000, 1000];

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
  await new Connection({ client, context, tunnel, upstream }, peer).run(settings);
}

/** Reads both peers, and deals with the frames that concern the whole connection. */
class Connection {
  readonly #scope: ConnectionScope;
  readonly #client: Peer;
  readonly #link: Link;
  readonly #streams: StreamTable;
  readonly #idleFrames = new Budget("pings, settings or empty frames");
  /** Settles when the last stream closes after the upstream has gone. */
  #drained: PromiseWithResolvers<void> | undefined;
  /** The client's GOAWAY, while a stream waits: a server that has no stream when it hears one closes at once. */
  #farewell: Extract<Frame, { type: "goaway" }> | undefined;
  #hangUpAt: number | undefined;
  #over = false;

  constructor(scope: ConnectionScope, client: Peer) {
    this.#scope = scope;
    this.#client = client;
    this.#link = new Link(client.out, this.#upstream?.peer.out ?? new FrameWriter({ write: () => Promise.resolve() }));
    this.#streams = new StreamTable(scope, this.#link, () => this.#streamsChanged());
  }

  /** With no upstream, Cordon answers the client's settings and pings itself. */
  get #upstream(): Upstream | undefined {
    return "peer" in this.#scope.upstream ? this.#scope.upstream : undefined;
  }

  async run(clientSettings: Settings): Promise<void> {
    const { client, context, upstream: dialled } = this.#scope;
    const link = this.#link;
    using upstream = this.#upstream?.peer;
    client.reloaded = () => this.#leaveIfDenied();
    this.#streams.apply(clientSettings, "client");
    this.#takeSettings(this.#upstream?.settings ?? NO_SETTINGS, true);
    if (!upstream) link.client.out.settings(NO_SETTINGS, true);
    this.#leaveIfDenied();
    this.#streamsChanged();

    let cause = "the connection failed";
    try {
      cause = await Promise.race([
        this.#read(this.#client, "client"),
        ...upstream ? [this.#readUpstream(upstream)] : [],
      ]);
    } finally {
      this.#over = true;
      this.#streams.abandonAll(cause);
    }
    if (client.wire.timedOut) {
      const reason = "failure" in dialled ? toLatin1(utf8(messageOf(dialled.failure))) : "the connection is idle";
      link.goAway(CODE.noError, reason);
    }
    client.upstream?.close();
    client.allow(context.limits.headMs);
    await link.client.out.flush();
  }

  /** Goes on after the upstream's end for as long as a whole reply waits for room in the client's window. */
  async #readUpstream(upstream: Peer): Promise<string> {
    const cause = await this.#read(upstream, "upstream");
    this.#streams.upstreamEnded(cause);
    if (this.#streams.size === 0) return cause;
    this.#link.goAway(CODE.noError, cause);
    this.#link.flush();
    this.#scope.client.allow(this.#scope.context.limits.headMs);
    await (this.#drained = Promise.withResolvers()).promise;
    return cause;
  }

  /** Deals with a peer's frames until it ends, and gives the reason. */
  async #read(peer: Peer, side: "client" | "upstream"): Promise<string> {
    const link = this.#link;
    const onward = side === "client" ? link.upstream.out : link.client.out;
    try {
      do {
        for (let frame; !this.#over && (frame = peer.next());) {
          if (side === "client") this.#fromClient(frame);
          else this.#fromUpstream(frame);
          // A few bytes of a header block can stand for many, so time and backlog are checked at each frame.
          const pause = frame.type === "headers" ? pace(sizeOfList(frame.fields)) : undefined;
          if (!pause && onward.backlog <= MAX_BACKLOG && peer.out.backlog <= OWN_BACKLOG) continue;
          link.flush();
          await pause;
          if (onward.backlog > MAX_BACKLOG) await onward.flush();
          if (peer.out.backlog > OWN_BACKLOG) await peer.out.flush();
        }
        link.flush();
      } while (!this.#over && await peer.wire.fill());
      return `the ${side} closed the connection`;
    } catch (error) {
      if (!(error instanceof ConnectionError)) throw error;
      const cause = `the ${side} broke the rules of HTTP/2: ${error.message}`;
      const { context, tunnel } = this.#scope;
      context.log.warn("a connection was ended", { host: tunnel.authority.host, cause });
      link.goAway(side === "client" ? error.code : CODE.internalError, cause);
      return cause;
    }
  }

  #fromClient(frame: Frame): void {
    const { client, upstream, lastStream } = this.#link;
    const opens = frame.type === "headers" && frame.stream > lastStream;
    if (opens || (frame.type === "data" && frame.content.length > 0)) this.#idleFrames.earn();
    else if (frame.type !== "window" && !this.#endsStream(frame)) this.#idleFrames.spend();
    if (opens) return this.#streams.open(frame);

    switch (frame.type) {
      case "settings":
        if (frame.ack) return;
        if (this.#upstream) upstream.out.settings(settingsForUpstream(frame.values));
        else client.out.settings(NO_SETTINGS, true);
        return this.#streams.apply(frame.values, "client");
      case "ping":
        return this.#upstream || frame.ack
          ? upstream.out.ping(frame.data, frame.ack)
          : client.out.ping(frame.data, true);
      case "goaway":
        this.#farewell = frame;
        return this.#passFarewell();
      case "ignored":
        return;
    }
    if (frame.stream === 0 && frame.type === "window") return client.credit(frame.increment);
    this.#streams.fromClient(frame);
  }

  #fromUpstream(frame: Frame): void {
    const { client, upstream } = this.#link;
    switch (frame.type) {
      case "settings":
        return frame.ack ? client.out.settings(NO_SETTINGS, true) : this.#takeSettings(frame.values, false);
      case "ping":
        // Its answer comes out of the client's budget.
        this.#idleFrames.earn();
        return client.out.ping(frame.data, frame.ack);
      case "goaway":
        return this.#streams.relayGoAway(frame.lastStream, frame.code, frame.text);
      case "ignored":
        return;
      case "data":
        this.#idleFrames.earn();
    }
    if (frame.stream === 0 && frame.type === "window") return upstream.credit(frame.increment);
    this.#streams.fromUpstream(frame);
  }

  /** Whether a frame ends an open stream, which it can do only once. */
  #endsStream(frame: Frame): boolean {
    return (frame.type === "reset" || ("end" in frame && frame.end)) && this.#streams.has(frame.stream);
  }

  /** Keeps to the upstream's settings from now on, and tells the client of those that concern it. */
  #takeSettings(values: Settings, opening: boolean): void {
    const forClient = settingsForClient(values, { opening });
    this.#link.upstream.out.settings(NO_SETTINGS, true);
    this.#streams.apply(values, "upstream");
    if (forClient.size === 0) return;
    // Its acknowledgement comes out of the client's budget.
    this.#idleFrames.earn();
    this.#link.client.out.settings(forClient);
  }

  #leaveIfDenied(): void {
    const upstream = this.#upstream;
    const failure = upstream && denialOf(this.#scope.context, this.#scope.tunnel);
    if (!failure) return;
    this.#scope.upstream = { failure };
    upstream.peer.out[Symbol.dispose]();
    this.#streams.failStarted(failure);
    this.#link.flush();
  }

  #passFarewell(): void {
    if (!this.#farewell || this.#streams.waiting) return;
    this.#link.upstream.out.goAway(0, this.#farewell.code, this.#farewell.text);
    this.#farewell = undefined;
  }

  /** Sets the deadline of a connection that has no stream open. */
  #streamsChanged(): void {
    const { client, context } = this.#scope;
    this.#passFarewell();
    if (this.#streams.size > 0) return;
    this.#drained?.resolve();
    if (this.#over) return;
    // A shutdown waits until the end of the last reply has been written.
    Promise.resolve(this.#link.client.out.flush()).then(() => client.busy = this.#streams.size > 0);
    if (this.#upstream) client.allow(context.limits.idleMs);
    else if (this.#link.lastStream === 0) client.allow(FIRST_STREAM_MS);
    else client.allow((this.#hangUpAt ??= performance.now() + MORE_STREAMS_MS) - performance.now());
  }
}
