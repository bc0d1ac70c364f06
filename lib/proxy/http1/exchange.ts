import { valueOf } from "../../http/fields.ts";
import { isSafe } from "../../http/method.ts";
import type { ForwardOrDeny } from "../../policy/decide.ts";
import { dummyTokenFor, MAX_TOKEN_REQUEST } from "../../policy/dummy_token.ts";
import type { RequestScope } from "../request_record.ts";
import { requireOwnHost, type Tunnel } from "../tunnel.ts";
import { formatOwnReply, jsonReply } from "./own_reply.ts";
import { Relay } from "./relay.ts";
import { proxyAuthorization, type Request } from "./request.ts";
import { outgoingRequest } from "./rewrite.ts";
import { unlessClientLeaves } from "./upload.ts";
import { MemoryShare, withWholeBody } from "./whole_body.ts";

/**
 * The way of one request: decide, inject, relay. Tells whether the connection can carry another. It throws only
 * while the client can still be sent an answer.
 */
export async function exchange(scope: RequestScope, request: Request, tunnel: Tunnel | undefined): Promise<boolean> {
  const { client, context, record } = scope;
  const { head: { method, fields }, origin, target } = request;
  const { credentials, pool } = context.snapshot;
  const authorization = tunnel ? tunnel.authorization : proxyAuthorization(fields);

  const decision = record.decide(origin.authority, { method, target, fields, secure: origin.secure }, authorization);
  if (decision.action === "intercept") throw new Error("a request cannot be intercepted");
  if (decision.action !== "forward" || tunnel) requireOwnHost(valueOf(fields, "host"), origin);
  if (decision.action === "answer") return await answerTokenRequest(scope, request, decision.otherwise);
  const source = decision.action === "inject" ? credentials.get(decision.route) : undefined;
  const destination = { origin, allowedAddresses: decision.allowedAddresses };

  for (let mayResend = request.body.framing === 0;; mayResend = false) {
    const pending = source?.get();
    const credential = pending instanceof Promise
      ? await (isSafe(method) ? pending : unlessClientLeaves(client, pending))
      : pending;
    const patterns = credential?.patterns;
    let outgoing = outgoingRequest(request, patterns !== undefined);
    const limit = request.body.framing === 0 ? 0 : credential?.bodyLimit(outgoing) ?? 0;
    using share = limit > 0 ? new MemoryShare() : undefined;
    if (share) outgoing = await withWholeBody(client, request, { outgoing, limit, share });
    if (credential) outgoing = credential.inject(outgoing);
    record.announce();

    // The key may have been rotated. A request that is refused has had no effect, but only one with no body is at hand.
    const unauthorized = (): Promise<boolean> | false => {
      const changed = source?.rejected(credential);
      return mayResend && changed ? changed : false;
    };
    const outcome = await new Relay(scope, request, { patterns, unauthorized }).run(outgoing, pool, destination);
    if (outcome !== "resend") return outcome === "keep";
  }
}

/** Answers a request for a token that carries the dummy, and treats any other as the policy says `otherwise`. */
async function answerTokenRequest(scope: RequestScope, request: Request, otherwise: ForwardOrDeny): Promise<boolean> {
  const { client, context, record } = scope;
  const { pool } = context.snapshot;
  using share = new MemoryShare();
  const limit = MAX_TOKEN_REQUEST;
  const outgoing = await withWholeBody(client, request, { outgoing: outgoingRequest(request, false), limit, share });
  const dummy = dummyTokenFor(outgoing);
  if (dummy) {
    record.noteStatus(200);
    client.allow(context.limits.headMs);
    await client.wire.send(formatOwnReply(jsonReply(dummy), { close: !request.persistent, headOnly: false }));
    return request.persistent;
  }
  const { allowedAddresses } = record.noteDecision(otherwise);
  record.announce();
  return await new Relay(scope, request).run(outgoing, pool, { origin: request.origin, allowedAddresses }) === "keep";
}
