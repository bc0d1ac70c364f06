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
export async function serveHttp(client: Client, context: ProxyContext, overLimit: boolean): Promise<void> {
  const { headMs, idleMs } = context.limits;
  let tunnel: Tunnel | undefined;
  let waitMs = overLimit ? OVER_LIMIT_MS : headMs;
  let again = true;
  while (again && !context.stopping) {
    client.busy = false;
    client.allow(waitMs);
    if (client.wire.available === 0 && !await client.wire.fill()) break;
    client.busy = true;
    waitMs = idleMs;

    const visit = new Visit(client, context);
    let head: RequestHead | undefined;
    let body: BodyScanner | undefined;
    try {
      const scanner = new HeadScanner();
      const length = scanner.scan(client.wire.peek()) ||
        await restOfHead(client, scanner, overLimit ? OVER_LIMIT_MS : headMs);
      if (length === 0) break;
      client.allow(Infinity);
      head = parseRequestHead(client.wire.take(length));
      visit.method = head.method;

      if (!tunnel && isHealthCheck(head)) {
        again = persists(head) && requestFraming(head) === 0 && !overLimit;
        const options = { close: !again, headOnly: head.method === "HEAD" };
        await client.wire.send(formatReply("200 OK", "Server: cordon\r\n", { status: "ok" }, options));
        continue;
      }
      if (overLimit) {
        throw new Refusal("too_many_connections", "too many connections are open", "Close some, and try again.");
      }
      if (!tunnel && head.target.startsWith("/")) {
        throw new Refusal(
          "not_found",
          "this is a proxy, and serves only /health",
          "Set HTTPS_PROXY; see `cordon env`.",
        );
      }

      if (!tunnel && head.method === "CONNECT") {
        body = new BodyScanner(0);
        tunnel = await connect({ client, context, visit }, head);
        // Its requests are recorded one by one.
        if (tunnel) continue;
        again = false;
      } else {
        const request = settleRequest(head, tunnel);
        body = request.body;
        again = await exchange({ client, context, visit }, request, tunnel);
      }
    } catch (error) {
      const refusal = visit.fail(error);
      again = refusal !== undefined && refusal.status !== 400 && !!head && persists(head) && skipBody(client, body);
      if (refusal) {
        visit.status = refusal.status;
        client.allow(headMs);
        await client.wire.send(formatRefusal(refusal, { close: !again, headOnly: head?.method === "HEAD" })).catch(
          ignore,
        );
      }
    }
    visit.record();
  }
  await client.finish(overLimit ? OVER_LIMIT_MS : headMs);
}

/** Waits for the rest of a head and gives its length, or 0 if the client left. */
async function restOfHead(client: Client, scanner: HeadScanner, limitMs: number): Promise<number> {
  const { wire } = client;
  client.allow(limitMs);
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
