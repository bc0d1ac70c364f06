import { isSafe, valueOf } from "../http/fields.ts";
import { Relay } from "./relay.ts";
import { type Request, requireOwnHost, type Tunnel } from "./request.ts";
import { unlessClientLeaves } from "./upload.ts";
import type { Visit } from "./visit.ts";

/**
 * The way of one request: decide, inject, relay. Tells whether the connection can carry another. It throws only
 * while the client can still be sent an answer.
 */
export async function exchange(
  visit: Visit,
  request: Request,
  tunnel: Tunnel | undefined,
): Promise<boolean> {
  const { client, context } = visit;
  const { head: { method, fields }, origin, target } = request;
  const { credentials, pool } = context.snapshot;
  const authorization = tunnel ? tunnel.authorization : valueOf(fields, "proxy-authorization");
  visit.target = target;

  const decision = visit.decide(origin.authority, { method, target, fields, secure: origin.secure }, authorization);
  if (decision.action === "intercept") throw new Error("a request cannot be intercepted");

  const source = decision.action === "inject" ? credentials.get(decision.route) : undefined;
  if (source) requireOwnHost(request, tunnel);
  const pending = source?.get();
  const credential = pending instanceof Promise
    ? await (isSafe(request.head) ? pending : unlessClientLeaves(client, pending))
    : pending;
  const logged = { route: visit.route, method, host: origin.authority.host };
  if (credential) context.log.info("MITM: injecting credentials", logged);
  else context.log.debug("forwarding", logged);

  const relay = new Relay(client, request, credential);
  try {
    return await relay.run(pool, { origin, reach: decision.reach });
  } catch (error) {
    visit.sent = relay.sent;
    if (!relay.replying) throw error;
    visit.fail(error);
    // The framing tells the client that the reply is cut, unless it is one that runs to the close.
    if (client.awaitsClose) client.close();
    return false;
  } finally {
    visit.status = relay.status;
    if (relay.status === 401) source?.rejected();
  }
}
