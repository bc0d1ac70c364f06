import { CODE } from "../../http2/errors.ts";
import type { FrameWriter } from "../../http2/frame_writer.ts";
import { type DataFrame, INITIAL_WINDOW } from "../../http2/frames.ts";
import { Allowance, Outlet } from "./flow.ts";

// The client's connection window never holds anything up. Its streams' windows and the memory budget bound what is held.
const CLIENT_WINDOW = 16 << 20;

/** The ways out of one relayed connection, which its streams share. */
export class Link {
  readonly client: Outlet;
  readonly upstream: Outlet;
  /** The highest id that the client has opened. */
  lastStream = 0;
  /** The last stream that a GOAWAY has named, which no later one may exceed (RFC 9113, section 6.8). */
  #lastServed = Infinity;
  readonly #fromClient = new Allowance(INITIAL_WINDOW);
  readonly #fromUpstream = new Allowance(INITIAL_WINDOW);

  constructor(toClient: FrameWriter, toUpstream: FrameWriter) {
    this.client = new Outlet(toClient, () => this.flush());
    this.upstream = new Outlet(toUpstream, () => this.flush());
  }

  /** Whether the client has been told to open no more streams. */
  get goingAway(): boolean {
    return this.#lastServed !== Infinity;
  }

  /** Sends the client a GOAWAY of Cordon's own. */
  goAway(code: number, reason: string): void {
    if (!this.goingAway || code !== CODE.noError) this.relayGoAway(this.lastStream, code, `Cordon: ${reason}`);
  }

  relayGoAway(lastStream: number, code: number, text: string): void {
    this.#lastServed = Math.min(this.#lastServed, lastStream);
    this.client.out.goAway(this.#lastServed, code, text);
  }

  /** Counts a frame against its sender's connection window. */
  received({ content, padding }: DataFrame, from: "client" | "upstream"): void {
    (from === "client" ? this.#fromClient : this.#fromUpstream).left -= content.length + padding;
    if (from === "client") this.#fromClient.raise(this.client.out, 0, CLIENT_WINDOW, CLIENT_WINDOW / 2);
  }

  /** Writes what has gathered. The upstream may send as much as the client has room for, so a reply is seldom held. */
  flush(): void {
    this.#fromUpstream.raise(this.upstream.out, 0, this.client.room);
    this.client.out.flush();
    this.upstream.out.flush();
  }
}
