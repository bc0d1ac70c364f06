import { EMPTY } from "../../base/bytes.ts";
import { ignore } from "../../base/errors.ts";
import { sleep } from "../../base/time.ts";
import type { BodyScanner } from "../../http/body.ts";
import { WireFormatError } from "../../http/errors.ts";
import { MAX_HEAD } from "../../http/head.ts";
import type { Client } from "../../net/client.ts";
import type { Wire } from "../../net/wire.ts";
import { clientLeft } from "../incoming.ts";

// Many servers drop a request when its sender half-closes, so a prompt reply is given the chance to come first.
export const HALF_CLOSE_GRACE_MS = 500;
const HALF_CLOSE_SILENCE_MS = 60_000;

/** How a request begins: its head, and what was read of its body, framed as the head says. */
export interface UploadStart {
  readonly head: string;
  readonly content: Uint8Array | undefined;
}

/** Sends one request upstream while its reply is read, and then watches for the client to leave. */
export class Upload {
  /** Whether the whole request has been written. */
  sent = false;
  /** Why the client is at fault, if it is. The upstream connection has then been closed. */
  fault: Error | undefined;
  /** Settles when no more will be written. It never rejects. */
  readonly finished: Promise<void>;

  readonly #client: Client;
  readonly #upstream: Wire;
  #watching = true;
  #halfClosed = false;

  /** Throws, with nothing sent, if what has come of the body is malformed. */
  constructor(client: Client, upstream: Wire, { head, content }: UploadStart, body: BodyScanner) {
    this.#client = client;
    this.#upstream = upstream;
    const first = content ?? (body.done ? EMPTY : client.wire.take(body.scan(client.wire.peek()).length));
    this.finished = this.#send(upstream.send(head, first), body);
  }

  /** Whether the upstream connection could carry another request. */
  get reusable(): boolean {
    return this.sent && !this.#halfClosed;
  }

  /** Notes that some of the reply has come. A client that has stopped sending is waited on only while it does. */
  progress(): void {
    if (this.#halfClosed) this.#client.allow(HALF_CLOSE_SILENCE_MS);
  }

  /** Ends the watch, before the client's wire is put to other use. */
  release(): void {
    this.#watching = false;
  }

  async #send(first: Promise<void>, body: BodyScanner): Promise<void> {
    const { wire } = this.#client;
    try {
      await first;
      while (!body.done) {
        if (!this.#watching) return;
        const { length } = body.scan(wire.peek());
        if (length > 0) await this.#upstream.write(wire.take(length));
        else if (!await wire.fill()) {
          return this.#blame(new Deno.errors.ConnectionAborted("the client left mid-request"));
        }
      }
    } catch (error) {
      // Anything else is the upstream refusing to read on, and its reply may say why.
      if (error instanceof WireFormatError) this.#blame(error);
      return;
    }
    this.sent = true;
    if (this.#watching) this.#watch();
  }

  #watch(): void {
    const { wire } = this.#client;
    if (wire.available >= MAX_HEAD) return;
    wire.fill().then((more) => {
      if (!this.#watching) return;
      if (more) return this.#watch();
      if (wire.failure) return this.#blame(clientLeft());
      return this.#passHalfClose();
    }).catch(ignore);
  }

  /** A client that has left looks like one that has only stopped sending. The server sees what it would unproxied. */
  async #passHalfClose(): Promise<void> {
    await sleep(HALF_CLOSE_GRACE_MS);
    if (!this.#watching) return;
    this.#halfClosed = true;
    this.progress();
    await this.#upstream.closeWrite();
  }

  #blame(fault: Error): void {
    if (!this.#watching) return;
    this.fault = fault;
    this.#upstream.close();
  }
}
