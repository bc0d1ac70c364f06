// HTTP/2 is relayed frame by frame, from one client connection to one upstream connection. Stream ids and flow control
// stay the peers' own business; Cordon decodes each header block, and masks what comes back.

import { toLatin1, utf8 } from "../../base/bytes.ts";
import { messageOf } from "../../base/errors.ts";
import { CODE, ConnectionError } from "../../http2/errors.ts";
import { FrameWriter } from "../../http2/frame_writer.ts";
import { type Frame, INITIAL_WINDOW, PREFACE, SETTING } from "../../http2/frames.ts";
import { sizeOfList } from "../../http2/hpack.ts";
import type { Client } from "../../net/client.ts";
import { pace } from "../../net/pace.ts";
import type { ProxyContext } from "../context.ts";
import type { Tunnel } from "../tunnel.ts";
import type { ConnectionScope } from "./admission.ts";
import { Budget } from "./budget.ts";
import { Link } from "./link.ts";
import { Peer } from "./peer.ts";
import { NO_SETTINGS, type Settings, settingsForClient, settingsForUpstream } from "./settings.ts";
import { StreamTable } from "./stream_table.ts";
import { openUpstream, type Upstream } from "./upstream.ts";

// How much may wait to be written before reading pauses. A peer's own backlog pauses it only much later, so that one
// which reads slowly can still cancel.
const [ONWARD_BACKLOG, OWN_BACKLOG] = [128 * 1024, 1 << 20];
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
  /** With no upstream, Cordon answers the client's settings and pings itself. */
  readonly #upstream: Upstream | undefined;
  readonly #link: Link;
  readonly #streams: StreamTable;
  readonly #idleFrames = new Budget("pings, settings or empty frames");
  #hangUpAt: number | undefined;
  #upstreamWindowShrank = false;
  #over = false;

  constructor(scope: ConnectionScope, client: Peer) {
    this.#scope = scope;
    this.#client = client;
    this.#upstream = "peer" in scope.upstream ? scope.upstream : undefined;
    this.#link = new Link(client.out, this.#upstream?.peer.out ?? new FrameWriter({ write: () => Promise.resolve() }));
    this.#streams = new StreamTable(scope, this.#link, () => this.#watchIdle());
  }

  async run(clientSettings: Settings): Promise<void> {
    const { client, context, upstream: dialled } = this.#scope;
    const link = this.#link;
    using upstream = this.#upstream?.peer;
    link.window.initial = clientSettings.get(SETTING.initialWindow) ?? INITIAL_WINDOW;
    this.#relaySettings(this.#upstream?.settings ?? NO_SETTINGS, true);
    if (!upstream) link.toClient.settings(NO_SETTINGS, true);
    this.#watchIdle();

    const cause = await Promise.race([
      this.#read(this.#client, "client", (frame) => this.#fromClient(frame)),
      ...upstream ? [this.#read(upstream, "upstream", (frame) => this.#fromUpstream(frame))] : [],
    ]);
    this.#over = true;
    link.window.release();
    // A stream that is cut gets no END_STREAM, so it cannot pass for a whole one.
    this.#streams.abandonAbove(0, cause);
    if (client.wire.timedOut) {
      const reason = "failure" in dialled ? toLatin1(utf8(messageOf(dialled.failure))) : "the connection is idle";
      link.goAway(CODE.noError, reason);
    }
    client.upstream?.close();
    client.allow(context.limits.headMs);
    await link.toClient.flush();
  }

  /** Hands over a peer's frames until it ends, and gives the reason. A handler's promise pauses the reading. */
  async #read(
    peer: Peer,
    side: "client" | "upstream",
    handle: (frame: Frame) => Promise<void> | void,
  ): Promise<string> {
    const link = this.#link;
    const onward = side === "client" ? link.toUpstream : link.toClient;
    try {
      do {
        for (let frame; !this.#over && (frame = peer.next());) {
          // A few bytes of a header block can stand for many, so time and backlog are checked at each frame.
          const pause = handle(frame) ?? (frame.type === "headers" ? pace(sizeOfList(frame.fields)) : undefined);
          if (!pause && onward.backlog <= ONWARD_BACKLOG && peer.out.backlog <= OWN_BACKLOG) continue;
          link.flush();
          await pause;
          if (onward.backlog > ONWARD_BACKLOG) await onward.flush();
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

  #fromClient(frame: Frame): Promise<void> | void {
    const { toClient, toUpstream, window, lastStream } = this.#link;
    const opens = frame.type === "headers" && frame.stream > lastStream;
    if (opens || (frame.type === "data" && frame.content.length > 0)) this.#idleFrames.earn();
    else if (frame.type !== "window" && !this.#endsStream(frame)) this.#idleFrames.spend();
    if (opens) return this.#streams.open(frame);

    switch (frame.type) {
      case "settings": {
        window.initial = frame.values.get(SETTING.initialWindow) ?? window.initial;
        const acknowledge = (): void => toUpstream.settings(NO_SETTINGS, true);
        // What was sent under a larger window must arrive before the word that the smaller one is in force.
        if (frame.ack) return this.#upstreamWindowShrank ? this.#streams.afterWaiting(acknowledge) : acknowledge();
        if (!this.#upstream) return toClient.settings(NO_SETTINGS, true);
        return toUpstream.settings(settingsForUpstream(frame.values));
      }
      case "ping":
        return this.#upstream || frame.ack ? toUpstream.ping(frame.data, frame.ack) : toClient.ping(frame.data, true);
      case "goaway":
        // A server that has no stream when it hears this closes at once.
        return this.#streams.afterWaiting(() => toUpstream.goAway(frame.lastStream, frame.code, frame.text));
      case "ignored":
        return;
    }
    if (frame.stream === 0 && frame.type === "window") return toUpstream.window(0, window.credit(frame.increment));
    return this.#streams.fromClient(frame);
  }

  #fromUpstream(frame: Frame): Promise<void> | void {
    const { toClient, window } = this.#link;
    switch (frame.type) {
      case "settings":
        return frame.ack ? toClient.settings(NO_SETTINGS, true) : this.#relaySettings(frame.values, false);
      case "ping":
        // Its answer comes out of the client's budget.
        this.#idleFrames.earn();
        return toClient.ping(frame.data, frame.ack);
      case "goaway":
        this.#link.relayGoAway(frame.lastStream, frame.code, this.#streams.maskText(frame.text));
        return this.#streams.abandonAbove(frame.lastStream, "the upstream is going away");
      case "ignored":
        return;
      case "data": {
        const short = window.shortOf(frame.content.length);
        if (short) return short.then(() => this.#over ? undefined : this.#fromUpstream(frame));
        this.#idleFrames.earn();
      }
    }
    if (frame.stream === 0 && frame.type === "window") return toClient.window(0, frame.increment);
    return this.#streams.fromUpstream(frame);
  }

  /** Whether a frame ends an open stream, which it can do only once. */
  #endsStream(frame: Frame): boolean {
    return (frame.type === "reset" || ("end" in frame && frame.end)) && this.#streams.has(frame.stream);
  }

  #relaySettings(values: Settings, opening: boolean): void {
    const window = values.get(SETTING.initialWindow);
    if (window !== undefined) this.#upstreamWindowShrank = !opening || window < INITIAL_WINDOW;
    this.#link.toClient.settings(settingsForClient(values, { opening }));
  }

  /** Sets the deadline of a connection that has no stream open. */
  #watchIdle(): void {
    const { client, context } = this.#scope;
    // A shutdown waits until the end of the last reply has been written.
    Promise.resolve(this.#link.toClient.flush()).then(() => client.busy = this.#streams.size > 0);
    if (this.#upstream) client.allow(context.limits.idleMs);
    else if (this.#link.lastStream === 0) client.allow(FIRST_STREAM_MS);
    else client.allow((this.#hangUpAt ??= performance.now() + MORE_STREAMS_MS) - performance.now());
  }
}
