import type { OutgoingRequest } from "../../auth/auth_type.ts";
import { BodyScanner, responseFraming } from "../../http/body.ts";
import { persists } from "../../http/connection.ts";
import { WireFormatError } from "../../http/errors.ts";
import { valueOf } from "../../http/fields.ts";
import { isSafe, type ResponseHead } from "../../http/head.ts";
import { parseResponseHead, ResponseHeadScanner } from "../../http/response_head.ts";
import type { Client } from "../../net/client.ts";
import { pump } from "../../net/pump.ts";
import { lateRefusal } from "../../net/tls_failure.ts";
import { ForwardingWire } from "../../net/upstream_proxy.ts";
import type { Wire } from "../../net/wire.ts";
import { Refusal } from "../../policy/refusal.ts";
import type { SecretPatterns } from "../../redaction/secret_patterns.ts";
import type { RequestRecord, RequestScope } from "../request_record.ts";
import type { Destination, Pool } from "./pool.ts";
import { copyBody, decodeBody } from "./reply_body.ts";
import { type Request, requireOfferedProtocol } from "./request.ts";
import { clientHead, decodingFor, UNCHUNKING, upstreamHead } from "./rewrite.ts";
import { Upload } from "./upload.ts";
import { addressedFor, canForward, screenReply } from "./via_proxy.ts";

/** Which connections can carry another request. */
interface Kept {
  readonly keepClient: boolean;
  readonly keepUpstream: boolean;
}

export interface RelayOptions {
  /** What to mask in the reply. */
  readonly patterns?: SecretPatterns;
  /** Hears of a 401, and tells whether to drop it because the request will be sent again. */
  readonly unauthorized?: () => Promise<boolean> | false;
  /** Hears that the connection has switched to another protocol. */
  readonly switched?: () => void;
}

/** Carries one request to its upstream and the reply back. */
export class Relay {
  readonly #client: Client;
  readonly #record: RequestRecord;
  readonly #request: Request;
  readonly #options: RelayOptions;
  /** Whether the client has been sent part of a reply, after which it cannot be sent an error. */
  #replying = false;

  constructor({ client, record }: RequestScope, request: Request, options: RelayOptions = {}) {
    this.#client = client;
    this.#record = record;
    this.#request = request;
    this.#options = options;
  }

  /** Tells what becomes of the client's connection. It throws only while the client can still be sent an answer. */
  async run(outgoing: OutgoingRequest, pool: Pool, destination: Destination): Promise<"keep" | "close" | "resend"> {
    const client = this.#client;
    const { head, body } = this.#request;
    let pooled = pool.take(destination);
    while (true) {
      const upstream = client.attach(pooled ?? await pool.dial(destination, canForward(outgoing)));
      const content = outgoing.body ?? this.#request.held?.framed;
      const start = { head: upstreamHead(addressedFor(upstream, outgoing), head.version), content };
      const readBefore = upstream.bytesRead;
      let upload: Upload | undefined;
      try {
        upload = new Upload(client, upstream, start, body);
        this.#record.noteSent();
        const response = await this.#finalHead(upstream, upload);
        if (upstream instanceof ForwardingWire) await screenReply(upstream, response);
        if (response.status === 401 && await this.#options.unauthorized?.() && !upload.fault) {
          upstream.close();
          return "resend";
        }
        const { keepClient, keepUpstream } = await this.#deliver(response, upstream, upload, outgoing);
        client.upstream = undefined;
        if (keepUpstream) pool.release(destination, upstream, valueOf(response.fields, "keep-alive"));
        else upstream.close();
        return keepClient ? "keep" : "close";
      } catch (error) {
        upstream.close();
        if (this.#replying) return this.#cutShort(upload?.fault ?? blameUpstream(error));
        if (!upload || upload.fault) throw upload?.fault ?? error;
        // The server may have closed a pooled connection just as the request left.
        const stale = pooled && upstream.bytesRead === readBefore && !client.closed;
        if (!stale || body.framing !== 0 || !isSafe(head.method)) {
          throw lateRefusal(upstream, destination.origin.authority) ?? blameUpstream(error);
        }
        pooled = undefined;
      } finally {
        upload?.release();
      }
    }
  }

  #cutShort(cause: unknown): "close" {
    this.#record.fail(cause);
    // The framing tells the client that the reply is cut, unless it is one that runs to the close.
    if (this.#client.awaitsClose) this.#client.close();
    return "close";
  }

  /** Reads up to the final head, relaying any interim ones. */
  async #finalHead(upstream: Wire, upload: Upload): Promise<ResponseHead> {
    const scanner = new ResponseHeadScanner();
    while (true) {
      const length = upstream.available > 0 ? scanner.scan(upstream.peek()) : 0;
      if (length === 0) {
        if (await upstream.fill()) continue;
        throw new Refusal("upstream_closed", "the upstream closed the connection without a reply", "Try again.");
      }
      upload.progress();
      const response = parseResponseHead(upstream.take(length));
      if (response.status >= 200 || response.status === 101) return response;
      if (this.#request.head.version === "1.0") continue;
      await this.#client.wire.send(this.#masked(clientHead(response, this.#request, { close: false })));
    }
  }

  async #deliver(response: ResponseHead, upstream: Wire, upload: Upload, sent: OutgoingRequest): Promise<Kept> {
    const request = this.#request;
    const { wire } = this.#client;
    const patterns = this.#options.patterns;
    this.#record.noteStatus(response.status);
    if (response.status === 101) return await this.#switchProtocols(response, upstream, upload);

    const framing = responseFraming(response, request.head.method);
    const asStored = sent.repliesAsStored && response.status < 300;
    const decoding = (patterns && !asStored ? decodingFor(request.head, response, framing) : undefined) ??
      (framing === "chunked" && request.head.version === "1.0" ? UNCHUNKING : undefined);

    const upstreamStays = persists(response) && framing !== "close" && request.head.version === "1.1";
    // After an early error the client may or may not send the rest, so what comes next could be either.
    const abandoned = !request.body.done && (response.status >= 300 || !upstreamStays);
    const close = !request.persistent || !upstreamStays || abandoned;
    const head = this.#masked(clientHead(response, request, { close, decoding }));

    const type = valueOf(response.fields, "content-type");
    const source = { wire: upstream, body: new BodyScanner(framing, true), type, progress: () => upload.progress() };
    const begin = (bytes: Uint8Array): Promise<void> => {
      this.#replying = true;
      this.#client.awaitsClose = (decoding?.framing ?? framing) === "close";
      return wire.send(head, bytes);
    };
    if (decoding && framing !== 0) await decodeBody(source, { wire, begin }, patterns, decoding);
    else await copyBody(source, { wire, begin }, patterns);
    this.#client.awaitsClose = false;

    if (!upload.sent && !abandoned) await upload.finished;
    const regular = source.body.done && !source.body.repaired && response.text !== undefined;
    return { keepClient: !close && upload.sent, keepUpstream: upstreamStays && upload.reusable && regular };
  }

  async #switchProtocols(response: ResponseHead, upstream: Wire, upload: Upload): Promise<Kept> {
    requireOfferedProtocol(this.#request, response);
    await upload.finished;
    upload.release();
    this.#replying = true;
    await this.#client.wire.send(this.#masked(clientHead(response, this.#request, { close: false })));
    this.#client.busy = false;
    this.#options.switched?.();
    await pump(this.#client.wire, upstream);
    return { keepClient: false, keepUpstream: false };
  }

  #masked(head: string): string {
    return this.#options.patterns?.maskText(head) ?? head;
  }
}

/** Once a request is on its way, a fault in the wire format is the reply's. */
function blameUpstream(error: unknown): unknown {
  if (!(error instanceof WireFormatError)) return error;
  return new Refusal("bad_reply", `the upstream's reply is malformed: ${error.message}`, "Check the server.");
}
