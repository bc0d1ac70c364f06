import { valueOf } from "../../http/fields.ts";
import { isSafe } from "../../http/method.ts";
import type { RequestScope } from "../request_record.ts";
import { requireOwnHost, type Tunnel } from "../tunnel.ts";
import { Relay } from "./relay.ts";
import { proxyAuthorization, type Request } from "./request.ts";
import { outgoingRequest } from "./rewrite.ts";
import { unlessClientLeaves } from "./upload.ts";
import { MemoryShare, withWholeBody } from "./whole_body.ts";

/**
 * The way of one request: decide, inject, relay. Tells whether the connection can carry another. It throws only
 * while the client can still be sent an answer.
 */
export async function exchange(
  { client, context, record }: RequestScope,
  request: Request,
  tunnel: Tunnel | undefined,
): Promise<boolean> {
  const { head: { method, fields }, origin, target } = request;
  const { credentials, pool } = context.snapshot;
  const authorization = tunnel ? tunnel.authorization : proxyAuthorization(fields);

  const decision = record.decide(origin.authority, { method, target, fields, secure: origin.secure }, authorization);
  if (decision.action === "intercept") throw new Error("a request cannot be intercepted");

  const source = decision.action === "inject" ? credentials.get(decision.route) : undefined;
  if (source || tunnel) requireOwnHost(valueOf(fields, "host"), origin);
  const pending = source?.get();
  const credential = pending instanceof Promise
    ? await (isSafe(method) ? pending : unlessClientLeaves(client, pending))
    : pending;
  const patterns = credential?.patterns;
  let outgoing = outgoingRequest(request, patterns !== undefined);
  const limit = credential?.bodyLimit(outgoing) ?? 0;
  using share = limit > 0 ? new MemoryShare() : undefined;
  if (share) outgoing = await withWholeBody(client, request, { outgoing, limit, share });
  if (credential) outgoing = credential.inject(outgoing);
  record.announce();

  const relay = new Relay(client, request, { patterns, record });
  try {
    return await relay.run(outgoing, pool, { origin, allowedAddresses: decision.allowedAddresses });
  } catch (error) {
    if (!relay.replying) throw error;
    record.fail(error);
    // The framing tells the client that the reply is cut, unless it is one that runs to the close.
    if (client.awaitsClose) client.close();
    return false;
  } finally {
    if (relay.status === 401) source?.rejected();
  }
}
