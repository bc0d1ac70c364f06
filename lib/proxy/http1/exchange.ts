import type { Decision } from "../../policy/decide.ts";
import type { OwnReply } from "../../policy/refusal.ts";
import { admit, type Grant, inject, isStale, whatIsAsked } from "../admit.ts";
import type { Snapshot } from "../context.ts";
import type { RequestScope } from "../request_record.ts";
import { decideOnHost, endIfReloadRefuses } from "../tunnel.ts";
import { Relay } from "./relay.ts";
import type { Request } from "./request.ts";

/**
 * The way of one request: admit, then relay. Gives a reply for Cordon to send, or else tells whether the connection
 * can carry another request. It throws only while the client can still be sent an answer.
 */
export async function exchange(scope: RequestScope, request: Request): Promise<OwnReply | boolean> {
  let next = admit(scope, request);
  for (let mayResend = request.bodyLength === 0;; mayResend = false) {
    const admission = next instanceof Promise ? await next : next;
    if (!("outgoing" in admission)) return admission;
    const { grant, credential, outgoing } = admission;

    // The key may have been rotated. A request that is refused has had no effect, but only one with no body is at hand.
    const unauthorized = (): Promise<boolean> | false => {
      const changed = grant.source?.rejected(credential);
      return mayResend && changed ? changed : false;
    };
    const switched = (): void => watchReloads(scope, request, grant);
    const relay = new Relay(scope, request, { patterns: credential?.patterns, unauthorized, switched });
    const destination = { origin: request.origin, allowedAddresses: grant.allowedAddresses };
    const outcome = await relay.run(outgoing, grant.snapshot.pool, destination);
    if (outcome !== "resend") return outcome === "keep";
    next = inject(scope, request, grant);
  }
}

/** A WebSocket keeps the rights of the request that opened it, so it lasts only while that request would get them. */
function watchReloads(scope: RequestScope, request: Request, grant: Grant): void {
  const { client, context } = scope;
  const host = {
    authority: request.origin.authority,
    authorization: request.proxyAuthorization ?? client.impliedLogin,
  };
  const under = (snapshot: Snapshot): Decision =>
    decideOnHost({ snapshot, tokens: context.tokens }, host, whatIsAsked(request, snapshot.policy));
  const check = endIfReloadRefuses(scope, host.authority, under(grant.snapshot).action, () => under(context.snapshot));
  if (isStale(grant, context)) check();
}
