import { toLatin1 } from "../../base/bytes.ts";
import { ignore } from "../../base/errors.ts";
import { within } from "../../base/time.ts";
import { requestFraming } from "../../http/body.ts";
import { persists } from "../../http/connection.ts";
import { WireFormatError } from "../../http/errors.ts";
import { formatFields, HeadScanner, parseRequestHead, type RequestHead } from "../../http/head.ts";
import { pathOf } from "../../http/target.ts";
import type { Client } from "../../net/client.ts";
import { type OwnReply, Refusal } from "../../policy/refusal.ts";
import type { ProxyContext } from "../context.ts";
import { contentOf, followsWholeRequest, jsonReply, refusalReply, statusOf } from "../own_reply.ts";
import { RequestRecord } from "../request_record.ts";
import type { Tunnel } from "../tunnel.ts";
import { connect } from "./connect.ts";
import { exchange } from "./exchange.ts";
import { Request } from "./request.ts";

const OVER_LIMIT_MS = 1000;
const RETRY_MS = 500;
const HEALTHY = jsonReply({ status: "ok" });

/** Serves a connection to the proxy's port to its end. One that is `overLimit` may only ask for /health. */
export function serveHttp(client: Client, context: ProxyContext, overLimit: boolean): Promise<void> {
  return new Connection(client, context, overLimit).serve();
}

/** The requests of one connection, before and after any CONNECT that is intercepted. */
class Connection {
  readonly #client: Client;
  readonly #context: ProxyContext;
  readonly #overLimit: boolean;
  readonly #headMs: number;
  /** How long to wait for the next request to begin. */
  #waitMs: number;
  #tunnel: Tunnel | undefined;

  constructor(client: Client, context: ProxyContext, overLimit: boolean) {
    this.#client = client;
    this.#context = context;
    this.#overLimit = overLimit;
    this.#waitMs = this.#headMs = overLimit ? OVER_LIMIT_MS : context.limits.headMs;
  }

  async serve(): Promise<void> {
    const client = this.#client;
    do {
      client.busy = false;
      client.allow(this.#waitMs);
      if (this.#context.stopping || (client.wire.available === 0 && !await client.wire.fill())) break;
      client.busy = true;
      this.#waitMs = this.#context.limits.idleMs;
    } while (await this.#serveOne() && !this.#tunnel?.http2);
    if (this.#tunnel?.http2) {
      // Loaded on first use, since most proxies never see it.
      const { serveHttp2 } = await import("../http2/connection.ts");
      await serveHttp2(client, this.#context, this.#tunnel);
    }
    await client.finish(this.#headMs);
  }

  /** Reads and answers a request, and tells whether another may follow. */
  async #serveOne(): Promise<boolean> {
    const client = this.#client;
    const tunnel = this.#tunnel;
    const { wire } = client;
    const [readBefore, writtenBefore] = [wire.bytesRead - wire.available, wire.bytesWritten];
    const record = new RequestRecord(client, this.#context);
    const scope = { client, context: this.#context, record };
    let head: RequestHead | undefined;
    let request: Request | undefined;
    let bodiless = false;
    let again = false;
    try {
      const scanner = new HeadScanner();
      const length = scanner.scan(client.wire.peek()) || await this.#restOfHead(scanner);
      if (length === 0) return false;
      client.allow(Infinity);
      head = parseRequestHead(client.wire.take(length));
      record.noteHead(head.method);

      if (!tunnel && isHealthCheck(head)) return await this.#answerHealth(head);
      if (this.#overLimit) throw new Refusal("too_many_connections", "too many connections are open", "Close some.");
      if (!tunnel && head.target.startsWith("/")) {
        throw new Refusal("not_found", "this is a proxy", "See `cordon env`.");
      }

      if (!tunnel && head.method === "CONNECT") {
        bodiless = true;
        this.#tunnel = await connect(scope, head);
        this.#waitMs = this.#headMs;
        // Its requests are recorded one by one.
        if (this.#tunnel) return true;
      } else {
        request = new Request(client, head, tunnel);
        const outcome = await exchange(scope, request);
        again = typeof outcome === "boolean" ? outcome : await this.#answer(record, outcome, head, request);
      }
    } catch (error) {
      const refusal = record.fail(error);
      if (refusal) {
        again = await this.#answer(record, refusalReply(refusal, head?.fields ?? []), head, request ?? bodiless);
        if (again && record.lackedToken && await this.#retriesWithToken()) record.noteChallenge();
      }
    } finally {
      request?.release();
    }
    record.finish(client.wire.bytesRead - client.wire.available - readBefore, client.wire.bytesWritten - writtenBefore);
    return again;
  }

  /** Sends a reply of our own, and tells whether another request may follow. That needs the end of this one. */
  async #answer(
    record: RequestRecord,
    reply: OwnReply,
    head: RequestHead | undefined,
    request: Request | boolean,
  ): Promise<boolean> {
    const status = statusOf(reply);
    record.noteStatus(status);
    const ended = typeof request === "boolean" ? request : await request.skipBody(followsWholeRequest(reply));
    const again = ended && status !== 400 && head !== undefined && persists(head);
    await this.#send(formatOwnReply(reply, { close: !again, headOnly: head?.method === "HEAD" }));
    return again;
  }

  /** Waits for the rest of a head and gives its length, or 0 if the client left. */
  async #restOfHead(scanner: HeadScanner): Promise<number> {
    const { wire } = this.#client;
    this.#client.allow(this.#headMs);
    while (await wire.fill()) {
      const length = scanner.scan(wire.peek());
      if (length > 0) return length;
    }
    // Some clients follow a body with an empty line.
    if (wire.peek().every((byte) => byte <= 0x20)) return 0;
    if (wire.timedOut) throw new Refusal("request_timeout", "the head did not arrive in time", "Send it at once.");
    if (wire.failure) return 0;
    throw new WireFormatError("the head is incomplete");
  }

  /** git, among others, sends its token only once a 407 has asked for it. */
  async #retriesWithToken(): Promise<boolean> {
    const { wire } = this.#client;
    if (wire.available === 0) await within<unknown>(RETRY_MS, wire.fill(), ignore);
    return /\nproxy-authorization:/i.test(toLatin1(wire.peek()));
  }

  async #answerHealth(head: RequestHead): Promise<boolean> {
    const again = persists(head) && requestFraming(head) === 0 && !this.#overLimit;
    await this.#send(formatOwnReply(HEALTHY, { close: !again, headOnly: head.method === "HEAD" }));
    return again;
  }

  /** Sends an answer of our own, which a client must take in time. */
  #send(answer: string): Promise<void> {
    this.#client.allow(this.#headMs);
    return this.#client.wire.send(answer).catch(ignore);
  }
}

function isHealthCheck({ method, target }: RequestHead): boolean {
  return (method === "GET" || method === "HEAD") && pathOf(target) === "/health";
}

/** The whole reply, as one character per byte. */
function formatOwnReply(reply: OwnReply, { close, headOnly }: { close: boolean; headOnly: boolean }): string {
  const body = toLatin1(contentOf(reply));
  return `HTTP/1.1 ${reply.statusText}\r\nContent-Type: ${reply.type}\r\nContent-Length: ${body.length}\r\n` +
    `${formatFields(reply.fields ?? [])}${close ? "Connection: close\r\n" : ""}\r\n${headOnly ? "" : body}`;
}
