import { EMPTY } from "../../base/bytes.ts";
import { WireFormatError } from "../../http/errors.ts";
import { type Field, valueOf } from "../../http/fields.ts";
import { CODE, protocolError } from "../../http2/errors.ts";
import type { DataFrame, Frame, HeadersFrame } from "../../http2/frames.ts";
import type { RequestRecord } from "../request_record.ts";
import type { Admitted } from "./admission.ts";
import type { Link } from "./link.ts";
import { malformed, refusalReply } from "./own_reply.ts";
import { ReplyMask } from "./reply_mask.ts";

/** gRPC's status for a credential that was refused. */
const UNAUTHENTICATED = "16";

/** What a client may send on a stream after its head, and that must not overtake that head. */
type LaterFrame = Extract<Frame, { type: "headers" | "data" | "window" }>;

interface StreamOptions {
  readonly record: RequestRecord;
  /** Hears that the stream is over. */
  readonly closed: (stream: Stream) => void;
}

/** One request and its reply: relay, then record. */
export class Stream {
  readonly id: number;
  readonly record: RequestRecord;
  /** Whether the upstream has sent its final head. */
  replying = false;

  readonly #link: Link;
  readonly #onClose: (stream: Stream) => void;
  readonly #request: readonly Field[];
  /** The frames that wait for the head to be sent, until it has been. */
  #waiting: LaterFrame[] | undefined = [];
  #admitted: Admitted | undefined;
  #mask: ReplyMask | undefined;
  readonly #headOnly: boolean;
  #requestEnded: boolean;
  #replyEnded = false;
  #closed = false;
  #bytesIn: number;
  #bytesOut = 0;

  constructor(link: Link, head: HeadersFrame, { record, closed }: StreamOptions) {
    this.id = head.stream;
    this.record = record;
    this.#link = link;
    this.#onClose = closed;
    this.#request = head.fields;
    this.#headOnly = this.#requestEnded = head.end;
    this.#bytesIn = head.size;
  }

  /** Whether the upstream has yet to hear of it. */
  get waiting(): boolean {
    return this.#waiting !== undefined;
  }

  /** Sends the request, and what has come of it meanwhile, unless the client has given it up. */
  start(admitted: Admitted): void {
    const waiting = this.#waiting;
    if (this.#closed || !waiting) return;
    this.#waiting = undefined;
    this.#admitted = admitted;
    this.#mask = admitted.patterns && new ReplyMask(admitted.patterns);
    this.record.noteSent();
    this.#link.toUpstream.headers(this.id, admitted.fields, this.#headOnly);
    for (const frame of waiting) this.#send(frame);
  }

  fromClient(frame: LaterFrame): void {
    if (frame.type !== "window") {
      if (this.#requestEnded) throw protocolError("a request goes on after its end");
      if (frame.type === "headers" && !frame.end) throw protocolError("trailers do not end their request");
      this.#requestEnded = frame.end;
      this.#bytesIn += frame.type === "data" ? frame.content.length : frame.size;
    }
    if (this.#waiting) this.#waiting.push(frame.type === "data" ? { ...frame, content: frame.content.slice() } : frame);
    else this.#send(frame);
    if (this.#requestEnded && this.#replyEnded) this.#close();
  }

  fromUpstream(frame: HeadersFrame | DataFrame): void {
    if (this.#replyEnded) throw protocolError("a reply goes on after its end");
    if (frame.type === "headers") this.#deliverFields(frame);
    else if (this.replying) this.#deliverContent(frame.content, frame.end, frame.end);
    else throw protocolError("a reply's content comes before its head");
    this.#replyEnded = frame.end;
    if (this.#requestEnded && this.#replyEnded) this.#close();
  }

  /** Passes one side's RST_STREAM on to the other. */
  reset(code: number, by: "client" | "upstream"): void {
    if (by === "upstream") this.#link.toClient.reset(this.id, code);
    else if (!this.#waiting) this.#link.toUpstream.reset(this.id, code);
    this.abandon(`the ${by} reset the stream with code ${code}`);
  }

  /** Ends the stream with no word to either side. */
  abandon(cause: string): void {
    if (!this.#closed && !this.#replyEnded) this.record.fail(new Error(cause));
    this.#close();
  }

  /** Ends the stream on both sides, with an answer for the client if it can still be given one. */
  fail(error: unknown, code: number = CODE.internalError): void {
    if (this.#closed) return;
    const { toClient, toUpstream, window } = this.#link;
    const refusal = this.record.fail(error instanceof WireFormatError ? malformed(error) : error);
    if (!this.#waiting) toUpstream.reset(this.id, CODE.cancel);
    if (refusal && !this.replying) {
      const { fields, content } = refusalReply(refusal, this.#request);
      const body = window.borrow(content.length) ? content : EMPTY;
      this.record.noteStatus(refusal.status);
      this.#bytesOut += toClient.headers(this.id, fields, body.length === 0) + body.length;
      if (body.length > 0) toClient.data(this.id, body, true);
      if (!this.#requestEnded) toClient.reset(this.id, CODE.noError);
    } else toClient.reset(this.id, code);
    this.#close();
  }

  #send(frame: LaterFrame): void {
    const { toUpstream } = this.#link;
    if (frame.type === "data") toUpstream.data(this.id, frame.content, frame.end);
    else if (frame.type === "window") toUpstream.window(this.id, frame.increment);
    else toUpstream.headers(this.id, frame.fields, true);
  }

  #deliverFields({ fields, end }: HeadersFrame): void {
    const status = Number(valueOf(fields, ":status"));
    if (this.replying) this.#deliverContent(EMPTY, true, false);
    else if (status >= 200) {
      if (!end) this.#mask?.expectBody(fields);
      this.replying = true;
      this.record.noteStatus(status);
      if (status === 401) this.#admitted?.rejected();
    }
    if (end && valueOf(fields, "grpc-status") === UNAUTHENTICATED) this.#admitted?.rejected();
    this.#bytesOut += this.#link.toClient.headers(this.id, this.#mask?.fields(fields) ?? fields, end);
  }

  #deliverContent(content: Uint8Array, last: boolean, end: boolean): void {
    const safe = this.#mask?.content(content, last) ?? content;
    this.#link.toClient.data(this.id, safe, end);
    this.#bytesOut += safe.length;
  }

  /** Content that was taken in and will never be passed on gives its share of the connection's window back. */
  #close(): void {
    if (this.#closed) return;
    const { toClient, toUpstream, window } = this.#link;
    const held = this.#mask?.held ?? 0;
    this.#closed = true;
    for (const frame of this.#waiting?.splice(0) ?? []) {
      if (frame.type === "data") toClient.window(0, frame.content.length);
    }
    toUpstream.window(0, held);
    window.use(-held);
    this.record.finish(this.#bytesIn, this.#bytesOut);
    this.#onClose(this);
  }
}
