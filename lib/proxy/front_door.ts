import { ignore } from "../base/errors.ts";
import { BodyScanner, requestFraming } from "../http/body.ts";
import { persists } from "../http/fields.ts";
import { HeadScanner, parseRequestHead, type RequestHead, WireFormatError } from "../http/head.ts";
import { pathOf } from "../http/target.ts";
import type { Client } from "../net/client.ts";
import { connect } from "./connect.ts";
import type { ProxyContext } from "./context.ts";
import { exchange } from "./exchange.ts";
import { formatRefusal, formatReply, Refusal } from "./refusal.ts";
import { settleRequest, type Tunnel } from "./request.ts";
import { Visit } from "./visit.ts";

const OVER_LIMIT_MS = 1000;

/** Serves a connection to the proxy's port to its end. One that is `overLimit` may only ask for /health. */
export function serveHttp(client: Client, context: ProxyContext, overLimit: boolean): Promise<void> {
  return new FrontDoor(client, context, overLimit).serve();
}

/** The requests of one connection, before and after any CONNECT that is opened up. */
class FrontDoor {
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
    } while (await this.#serveOne());
    await client.finish(this.#headMs);
  }

  /** Reads and answers a request, and tells whether another may follow. */
  async #serveOne(): Promise<boolean> {
    const client = this.#client;
    const tunnel = this.#tunnel;
    const visit = new Visit(client, this.#context);
    let head: RequestHead | undefined;
    let body: BodyScanner | undefined;
    let again = false;
    try {
      const scanner = new HeadScanner();
      const length = scanner.scan(client.wire.peek()) || await this.#restOfHead(scanner);
      if (length === 0) return false;
      client.allow(Infinity);
      head = parseRequestHead(client.wire.take(length));
      visit.method = head.method;

      if (!tunnel && isHealthCheck(head)) return await this.#answerHealth(head);
      if (this.#overLimit) throw new Refusal("too_many_connections", "too many connections are open", "Close some.");
      if (!tunnel && head.target.startsWith("/")) {
        throw new Refusal("not_found", "this is a proxy", "See `cordon env`.");
      }

      if (!tunnel && head.method === "CONNECT") {
        body = new BodyScanner(0);
        this.#tunnel = await connect(visit, head);
        this.#waitMs = this.#headMs;
        // Its requests are recorded one by one.
        if (this.#tunnel) return true;
      } else {
        const request = settleRequest(head, tunnel);
        body = request.body;
        again = await exchange(visit, request, tunnel);
      }
    } catch (error) {
      const refusal = visit.fail(error);
      if (refusal) {
        visit.status = refusal.status;
        again = refusal.status !== 400 && head !== undefined && persists(head) && skipBody(client, body);
        await this.#send(formatRefusal(refusal, { close: !again, headOnly: head?.method === "HEAD" }));
      }
    }
    visit.record();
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

  async #answerHealth(head: RequestHead): Promise<boolean> {
    const again = persists(head) && requestFraming(head) === 0 && !this.#overLimit;
    await this.#send(formatReply("200 OK", "", { status: "ok" }, { close: !again, headOnly: head.method === "HEAD" }));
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

/** Passes over what is buffered of a refused request's body, and tells whether that was all of it. */
function skipBody({ wire }: Client, body: BodyScanner | undefined): boolean {
  try {
    if (body && !body.done) wire.take(body.scan(wire.peek()).length);
    return body?.done ?? false;
  } catch {
    return false;
  }
}
