import type { OutgoingRequest } from "../../auth/auth_type.ts";
import { offersMessageCoding } from "../../http/content_coding.ts";
import { WireFormatError } from "../../http/errors.ts";
import { listOf, makeField, valueOf } from "../../http/fields.ts";
import { CODE, ConnectionError, protocolError } from "../../http2/errors.ts";
import type { FrameWriter } from "../../http2/frame_writer.ts";
import type { DataFrame, HeadersFrame } from "../../http2/frames.ts";
import { type PackedField, sizeOfList } from "../../http2/hpack.ts";
import { parseStreamHead, requireTrailers } from "../../http2/request_head.ts";
import { MemoryShare } from "../held_bytes.ts";
import { abandonable, clientLeft, type IncomingRequest } from "../incoming.ts";
import type { Tunnel } from "../tunnel.ts";
import { Allowance, type Outflow } from "./flow.ts";
import { REQUEST_WINDOW } from "./settings.ts";

/** The client's half of a stream. Its body is held in `upload` until the request has been admitted. */
export class StreamRequest implements IncomingRequest, Disposable {
  readonly tunnel: Tunnel;
  readonly method: string;
  readonly target: string;
  readonly fields: readonly PackedField[];
  readonly hosts: readonly string[];
  readonly bodyLength: number | undefined;
  /** Whether the client has sent all of it. */
  ended: boolean;

  readonly #head: HeadersFrame;
  readonly #toClient: FrameWriter;
  readonly #upload: Outflow;
  readonly #window = new Allowance(REQUEST_WINDOW);
  readonly #share = new MemoryShare();
  #received = 0;
  #continued = false;
  #discarding = false;
  /** A read of the body that is under way. */
  #reading: { readonly size: number; readonly done: () => void } | undefined;
  #giveUp: (() => void) | undefined;

  /** Throws a `WireFormatError` if the head is malformed. */
  constructor(head: HeadersFrame, tunnel: Tunnel, toClient: FrameWriter, upload: Outflow) {
    const parsed = parseStreamHead(head.fields);
    this.tunnel = tunnel;
    this.method = parsed.method;
    this.target = parsed.target;
    this.fields = parsed.fields;
    this.hosts = parsed.hosts;
    this.bodyLength = parsed.length ?? (head.end ? 0 : undefined);
    this.ended = head.end;
    this.#head = head;
    this.#toClient = toClient;
    this.#upload = upload;
    this.#checkLength();
  }

  get origin(): Tunnel {
    return this.tunnel;
  }

  get proxyAuthorization(): string | undefined {
    return this.tunnel.authorization;
  }

  async readBody(size: number): Promise<Uint8Array> {
    if (!this.ended && !this.#discarding && this.#upload.size < size) await this.wait(this.#read(size));
    if (this.#discarding) throw clientLeft();
    return this.#upload.peek();
  }

  wait<T>(work: Promise<T>): Promise<T> {
    const { promise, giveUp } = abandonable(work);
    this.#giveUp = giveUp;
    if (this.#discarding) giveUp();
    return promise;
  }

  outgoing(searched: boolean): OutgoingRequest {
    const { origin, method, target } = this;
    // A signature covers the host as a field.
    const fields: PackedField[] = [makeField("host", this.hosts[0]!)];
    for (const field of this.fields) {
      if (field.name === "proxy-authorization" || (field.name === "expect" && this.#continued)) continue;
      // The upstream is paced by the client's window, which a reply that was decoded would overrun.
      const offersCoding = field.name === "accept-encoding" || offersMessageCoding(field);
      fields.push(searched && offersCoding ? { ...field, value: "identity" } : field);
    }
    return { origin, method, target, fields, clientAuthorization: valueOf(this.fields, "authorization") };
  }

  /** Drops the body, and whatever comes of it later. A wait for its admission ends. */
  discard(): void {
    this.#discarding = true;
    this.#giveUp?.();
    this.#upload[Symbol.dispose]();
  }

  /** Resolves once the client has sent the rest of a body that is being dropped, if it ever does. */
  skipBody(): Promise<void> {
    return this.#read(Infinity);
  }

  /** Takes the next part. Throws a `WireFormatError` before any of a malformed one goes on. */
  receive(frame: DataFrame | HeadersFrame): void {
    if (this.ended) throw protocolError("a request goes on after its end");
    if (frame.type === "headers" && !frame.end) throw protocolError("trailers do not end their request");
    this.ended = frame.end;
    if (frame.type === "data") {
      this.#received += frame.content.length;
      this.#window.left -= frame.content.length + frame.padding;
      if (this.#window.left < 0) throw new ConnectionError(CODE.flowControlError, "a stream overruns its window");
    } else requireTrailers(frame.fields);
    this.#checkLength();

    if (!this.#discarding) this.#keep(frame);
    if (this.#reading && (this.ended || this.#upload.size >= this.#reading.size)) {
      this.#reading.done();
      this.#reading = undefined;
    }
    this.credit();
  }

  /** Lets the client send more: for a read, or as far as the upstream has taken what it sent. */
  credit(): void {
    if (this.ended) return;
    const target = REQUEST_WINDOW - (this.#reading ? 0 : this.#upload.size);
    this.#window.raise(this.#toClient, this.#head.stream, target, REQUEST_WINDOW / 2);
  }

  [Symbol.dispose](): void {
    this.discard();
    this.#share[Symbol.dispose]();
  }

  #keep(frame: DataFrame | HeadersFrame): void {
    if (frame.type === "data") return this.#upload.data(frame.content, frame.end);
    this.#share.grow(sizeOfList(frame.fields));
    this.#upload.trailers(frame.fields);
  }

  #read(size: number): Promise<void> {
    const work = new Promise<void>((done) => this.#reading = { size, done });
    if (!this.#continued && listOf(this.fields, "expect").includes("100-continue")) {
      this.#continued = true;
      this.#toClient.headers(this.#head.stream, [makeField(":status", "100")], false);
    }
    this.credit();
    this.#toClient.flush();
    return work;
  }

  /** Auth types and rules go by the stated length, and a server by the frames (RFC 9113, section 8.1.1). */
  #checkLength(): void {
    const stated = this.bodyLength;
    if (stated === undefined || (this.ended ? this.#received === stated : this.#received <= stated)) return;
    throw new WireFormatError("the body is not as long as Content-Length says");
  }
}
