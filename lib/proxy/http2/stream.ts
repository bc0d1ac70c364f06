import { EMPTY } from "../../base/bytes.ts";
import { WireFormatError } from "../../http/errors.ts";
import { makeField, valueOf } from "../../http/fields.ts";
import { CODE, protocolError } from "../../http2/errors.ts";
import type { DataFrame, HeadersFrame } from "../../http2/frames.ts";
import { type PackedField, sizeOfList } from "../../http2/hpack.ts";
import { type OwnReply, Refusal } from "../../policy/refusal.ts";
import { type Admission, admit, type Admitted } from "../admit.ts";
import { MemoryShare } from "../held_bytes.ts";
import { contentOf, followsWholeRequest, refusalReply, statusOf } from "../own_reply.ts";
import type { RequestScope } from "../request_record.ts";
import type { Tunnel } from "../tunnel.ts";
import { Allowance, Outflow } from "./flow.ts";
import type { Link } from "./link.ts";
import { grpcReply, headOf } from "./own_reply.ts";
import { ReplyMask } from "./reply_mask.ts";
import { StreamRequest } from "./request.ts";

/** gRPC's status for a credential that was refused. */
const UNAUTHENTICATED = "16";

/** One request and its reply: admit, relay, record. */
export class Stream {
  /** Its id at the client. That at the upstream is `upload.id`, once it has been started. */
  readonly id: number;
  readonly scope: RequestScope;
  readonly upload: Outflow;
  readonly download: Outflow;
  /** Whether the upstream has sent its final head. */
  replying = false;
  /** Whether all of the reply is here, or will be made here. */
  replyEnded = false;
  closed = false;

  readonly #link: Link;
  readonly #head: HeadersFrame;
  readonly #onClose: (stream: Stream) => void;
  /** What the upstream may send, counted from the initial window as `download.shift` is. */
  readonly #window = new Allowance(0);
  #request: StreamRequest | undefined;
  #admitted: Admitted | undefined;
  #mask: ReplyMask | undefined;
  #parked: MemoryShare | undefined;
  /** Set once the rest of the request is of no use: the code to tell the client so, after the reply. */
  #stopCode: number | undefined;
  #bytesIn: number;
  #bytesOut = 0;

  constructor(scope: RequestScope, link: Link, head: HeadersFrame, onClose: (stream: Stream) => void) {
    this.id = head.stream;
    this.scope = scope;
    this.#link = link;
    this.#head = head;
    this.#onClose = onClose;
    this.#bytesIn = head.size;
    const progress = (): void => this.#progress();
    this.upload = new Outflow(link.upstream, progress);
    this.download = new Outflow(link.client, progress);
  }

  /** Whether the upstream has yet to hear of it, and still may. */
  get waiting(): boolean {
    return this.upload.id === 0 && !this.replyEnded && !this.closed;
  }

  admit(tunnel: Tunnel): Admission | Promise<Admission> {
    const request = this.#request ??= new StreamRequest(this.#head, tunnel, this.#link.client.out, this.upload);
    this.scope.record.noteHead(request.method);
    // No body is read of a request that says it has none, so that must prove true before it is signed or sent.
    if (request.bodyLength === 0 && !request.ended) return request.readBody(1).then(() => admit(this.scope, request));
    return admit(this.scope, request);
  }

  /** Counts its head against the memory budget. Throws a `Refusal` if that has no room. */
  park(): void {
    (this.#parked = new MemoryShare()).grow(sizeOfList(this.#head.fields));
  }

  /** Sends the request under the id that it has at the upstream, and what has come of its body. */
  start(id: number, admitted: Admitted): void {
    const { outgoing: { body }, credential } = this.#admitted = admitted;
    this.#mask = credential?.patterns && new ReplyMask(credential.patterns);
    if (body) {
      this.upload[Symbol.dispose]();
      this.upload.data(body, true);
    }
    this.scope.record.noteSent();
    this.upload.head(id, upstreamHead(admitted, this.#request!), this.#head.end);
    this.upload.resume();
    this.#progress();
  }

  fromClient(frame: DataFrame | HeadersFrame): void {
    this.#bytesIn += frame.type === "data" ? frame.content.length : frame.size;
    this.#request?.receive(frame);
    this.#progress();
  }

  fromUpstream(frame: DataFrame | HeadersFrame): void {
    if (this.#stopCode !== undefined) return;
    if (this.replyEnded) throw protocolError("a reply goes on after its end");
    if (frame.type === "headers") this.#deliverFields(frame);
    else if (this.replying) {
      this.#window.left -= frame.content.length + frame.padding;
      this.#deliverContent(frame.content, frame.end, frame.end);
    } else throw protocolError("a reply's content comes before its head");
    this.replyEnded = frame.end;
    this.#progress();
  }

  /** Hears that one side's window for it has changed. */
  credit(increment: number, by: "client" | "upstream"): void {
    (by === "client" ? this.download : this.upload).credit(increment);
    this.#progress();
  }

  /** Passes one side's RST_STREAM on to the other. */
  reset(code: number, by: "client" | "upstream"): void {
    if (by === "upstream" && this.replyEnded) return this.dropRequest(code);
    if (by === "upstream") this.#link.client.out.reset(this.id, code);
    else this.#resetUpstream(code);
    this.abandon(`the ${by} reset the stream with code ${code}`);
  }

  /** Wants no more of the request. The client is told so with `code`, once it has all of the reply. */
  dropRequest(code: number): void {
    this.#stopCode ??= code;
    this.#request?.discard();
    this.#progress();
  }

  /** Ends the stream with no word to either side. */
  abandon(cause: string): void {
    if (!this.closed && !this.download.done) this.scope.record.fail(new Error(cause));
    this.#close();
  }

  /** Ends the stream on both sides, with an answer for the client if it can still be given one. */
  fail(error: unknown): void {
    if (this.closed) return;
    const { fields } = this.#head;
    const refusal = this.scope.record.fail(error instanceof WireFormatError ? malformed(error) : error);
    this.#resetUpstream(CODE.cancel);
    if (!refusal || this.replying || this.replyEnded) return this.#cut();
    const status = grpcReply(refusal, fields);
    // A call that streams both ways might never end its request, so it is not waited for.
    if (status) this.#reply(status, refusal.status);
    else this.answer(refusalReply(refusal, fields));
  }

  /** Gives a reply of Cordon's own. */
  answer(reply: OwnReply): void {
    const request = this.#request;
    if (!request || request.ended || !followsWholeRequest(reply)) return this.#reply(reply, statusOf(reply));
    this.replyEnded = true;
    request.discard();
    request.skipBody().then(() => {
      this.#reply(reply, statusOf(reply));
      this.#link.flush();
    });
  }

  #reply(reply: OwnReply, status: number): void {
    if (this.closed) return;
    const content = valueOf(this.#head.fields, ":method") === "HEAD" ? EMPTY : contentOf(reply);
    this.replyEnded = true;
    this.scope.record.noteStatus(status);
    this.#request?.discard();
    this.#bytesOut += this.download.head(this.id, headOf(reply), content.length === 0) + content.length;
    try {
      if (content.length > 0) this.download.data(content, true);
    } catch {
      return this.#cut();
    }
    this.dropRequest(CODE.noError);
  }

  #deliverFields({ fields, end }: HeadersFrame): void {
    const masked = this.#mask?.fields(fields) ?? fields;
    if (end && valueOf(fields, "grpc-status") === UNAUTHENTICATED) this.#rejected();
    if (this.replying) {
      if (!end) throw protocolError("trailers do not end their reply");
      this.#deliverContent(EMPTY, true, false);
      this.#bytesOut += sizeOfList(masked);
      this.replyEnded = true;
      return this.download.trailers(masked);
    }
    const status = Number(valueOf(fields, ":status"));
    if (status >= 200) {
      if (!end) this.#mask?.expectBody(fields);
      this.replying = true;
      this.scope.record.noteStatus(status);
      if (status === 401) this.#rejected();
    }
    this.#bytesOut += this.download.head(this.id, masked, end);
  }

  #deliverContent(content: Uint8Array, last: boolean, end: boolean): void {
    const safe = this.#mask?.content(content, last) ?? content;
    this.download.data(safe, end);
    this.#bytesOut += safe.length;
  }

  #rejected(): void {
    this.#admitted!.grant.source?.rejected(this.#admitted!.credential);
  }

  /** Lets each side send as much as the other has taken, and closes the stream once nothing is left to do. */
  #progress(): void {
    const { upload, download } = this;
    if (this.closed) return;
    if (download.done && (upload.done || this.#stopCode !== undefined)) {
      const ended = this.#request?.ended ?? this.#head.end;
      if (!ended) this.#link.client.out.reset(this.id, this.#stopCode!);
      return this.#close();
    }
    if (upload.id === 0 || this.#stopCode !== undefined) return;
    this.#request!.credit();
    if (!this.replyEnded) this.#window.raise(this.#link.upstream.out, upload.id, download.shift - download.size);
  }

  #resetUpstream(code: number): void {
    const open = this.upload.id > 0 && this.#stopCode === undefined && !(this.upload.done && this.replyEnded);
    if (open) this.#link.upstream.out.reset(this.upload.id, code);
  }

  #cut(): void {
    if (!this.closed) this.#link.client.out.reset(this.id, CODE.internalError);
    this.#close();
  }

  #close(): void {
    if (this.closed) return;
    this.closed = true;
    this.#request?.[Symbol.dispose]();
    this.#parked?.[Symbol.dispose]();
    this.upload[Symbol.dispose]();
    this.download[Symbol.dispose]();
    this.scope.record.finish(this.#bytesIn, this.#bytesOut);
    this.#onClose(this);
  }
}

/** A body that was read whole goes with its new length. */
function upstreamHead({ outgoing: { method, target, fields, body } }: Admitted, request: StreamRequest): PackedField[] {
  return [
    { name: ":method", value: method, indexable: true },
    { name: ":scheme", value: "https", indexable: true },
    { name: ":authority", value: request.hosts[0]!, indexable: true },
    { name: ":path", value: target, indexable: target === request.target },
    ...fields.filter(({ name }) => name !== "host" && !(body && name === "content-length")),
    ...body ? [makeField("content-length", `${body.length}`)] : [],
  ];
}

function malformed({ message, status }: WireFormatError): Refusal {
  return new Refusal(status === 431 ? "head_too_large" : "bad_request", message, "Send well-formed HTTP/2.");
}
