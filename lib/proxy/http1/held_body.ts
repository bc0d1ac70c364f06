import { sleep } from "../../base/time.ts";
import type { BodyScanner } from "../../http/body.ts";
import { listOf } from "../../http/fields.ts";
import { MAX_HEAD, type RequestHead } from "../../http/head.ts";
import type { Client } from "../../net/client.ts";
import { pace } from "../../net/pace.ts";
import { gather } from "../../redaction/redactor.ts";
import { HeldBytes, MemoryShare, memoryToSpare } from "../held_bytes.ts";
import { abandonable } from "../incoming.ts";
import { HALF_CLOSE_GRACE_MS } from "./upload.ts";

// A close arrives only behind all that the client has sent, so a request that waits is read ahead this far.
const READ_AHEAD = 8 << 20;
const POLL_MS = 500;

/** What has been read of a request's body before it is admitted. */
export class HeldBody implements Disposable {
  /** Whether Cordon has told the client to send its body. */
  continued = false;

  readonly #client: Client;
  readonly #head: RequestHead;
  readonly #body: BodyScanner;
  readonly #content = new HeldBytes();
  /** The same bytes with their chunks' framing, if they have any. */
  readonly #chunks: HeldBytes | undefined;
  readonly #readAhead = new MemoryShare();

  constructor(client: Client, head: RequestHead, body: BodyScanner) {
    this.#client = client;
    this.#head = head;
    this.#body = body;
    this.#chunks = body.framing === "chunked" ? new HeldBytes() : undefined;
  }

  /** What has been taken from the client's wire, as it was sent. Undefined if nothing has. */
  get framed(): Uint8Array | undefined {
    const held = this.#chunks ?? this.#content;
    return held.size > 0 ? held.peek() : undefined;
  }

  async read(size: number): Promise<Uint8Array> {
    if (this.#content.size >= size) return this.#content.peek();
    await this.#scan((framed, spans) => {
      this.#chunks?.push(framed);
      this.#content.push(gather(framed, spans));
      return this.#content.size < size;
    });
    return this.#content.peek();
  }

  wait<T>(work: Promise<T>): Promise<T> {
    return unlessClientLeaves(this.#client, work, () => {
      const { available } = this.#client.wire;
      if (available >= READ_AHEAD || !memoryToSpare()) return false;
      this.#readAhead.grow(Math.max(0, available - this.#readAhead.size));
      return true;
    });
  }

  /** Reads to the end, and keeps nothing. */
  discard(): Promise<void> {
    this[Symbol.dispose]();
    return this.#scan(() => true);
  }

  [Symbol.dispose](): void {
    this.#content[Symbol.dispose]();
    this.#chunks?.[Symbol.dispose]();
    this.#readAhead[Symbol.dispose]();
  }

  /** Hands over each piece of the body, for as long as `more` asks for another. */
  async #scan(more: (framed: Uint8Array, content: readonly number[]) => boolean): Promise<void> {
    const { wire } = this.#client;
    const { version, fields } = this.#head;
    const body = this.#body;
    if (body.done) return;
    if (!this.continued && version === "1.1" && listOf(fields, "expect").includes("100-continue")) {
      this.continued = true;
      await wire.send("HTTP/1.1 100 Continue\r\n\r\n");
    }
    while (true) {
      const { length, content } = body.scan(wire.peek());
      if (!more(wire.take(length), content) || body.done) return;
      if (body.paused) await pace();
      else if (!await wire.fill()) throw new Deno.errors.ConnectionAborted("the client left mid-request");
    }
  }
}

/**
 * Settles as `work` does, but rejects as soon as the client leaves. What it reads stays in the client's wire, and is no
 * more than a head unless `mayReadOn` allows it.
 */
export async function unlessClientLeaves<T>(client: Client, work: Promise<T>, mayReadOn?: () => boolean): Promise<T> {
  const { wire } = client;
  let waiting = true;
  const { promise, giveUp } = abandonable(work);
  const watch = async (): Promise<void> => {
    while (waiting && !wire.ended && !client.closed) {
      if (wire.available < MAX_HEAD || mayReadOn?.()) await wire.fill();
      else await sleep(POLL_MS).then(() => waiting ? client.closeIfReset() : undefined);
    }
    if (!waiting) return;
    if (!wire.failure && !client.closed) await sleep(HALF_CLOSE_GRACE_MS);
    giveUp();
  };
  watch().catch(giveUp);
  try {
    return await promise;
  } finally {
    waiting = false;
  }
}
