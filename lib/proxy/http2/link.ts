import { CODE } from "../../http2/errors.ts";
import type { FrameWriter } from "../../http2/frame_writer.ts";
import { ClientWindow } from "./client_window.ts";

/** The ways out of one relayed connection, which its streams share. */
export class Link {
  readonly toClient: FrameWriter;
  readonly toUpstream: FrameWriter;
  readonly window: ClientWindow = new ClientWindow();
  /** The highest id that the client has opened. */
  lastStream = 0;
  /** The last stream that a GOAWAY has named, which no later one may exceed (RFC 9113, section 6.8). */
  #lastServed = Infinity;

  constructor(toClient: FrameWriter, toUpstream: FrameWriter) {
    this.toClient = toClient;
    this.toUpstream = toUpstream;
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
    this.toClient.goAway(this.#lastServed, code, text);
  }

  flush(): void {
    this.toClient.flush();
    this.toUpstream.flush();
  }
}
