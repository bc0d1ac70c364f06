// The one gate that every request passes, in any version of HTTP: decide, read, ask, inject.

import type { OutgoingRequest } from "../auth/auth_type.ts";
import type { Credential, CredentialSource } from "../auth/credential.ts";
import { isSafe } from "../http/head.ts";
import type { AllowedAddresses } from "../net/address_guard.ts";
import type { Policy, PolicyQuery, WithoutCredential } from "../policy/decide.ts";
import { dummyTokenFor, MAX_TOKEN_REQUEST } from "../policy/dummy_token.ts";
import type { OwnReply } from "../policy/refusal.ts";
import { askAboutHost } from "./ask.ts";
import type { ProxyContext, Snapshot } from "./context.ts";
import { type IncomingRequest, readWholeBody } from "./incoming.ts";
import { jsonReply } from "./own_reply.ts";
import type { Permission, RequestScope } from "./request_record.ts";
import { enforce } from "./rules.ts";
import { requireOwnHost } from "./tunnel.ts";

// What describes the way that a body was sent, which is over once it has been read.
const OF_THE_UPLOAD = new Set(["expect", "trailer"]);

/** What a request has been granted. */
export interface Grant {
  /** The config that granted it, which it keeps to its end. */
  readonly snapshot: Snapshot;
  readonly allowedAddresses: AllowedAddresses;
  /** Undefined if it goes on with no credential. */
  readonly source: CredentialSource | undefined;
  /** The names of fields that do not go on. */
  readonly withheld?: readonly string[];
}

/** A request that is ready to be sent. */
export interface Admitted {
  readonly grant: Grant;
  readonly credential: Credential | undefined;
  readonly outgoing: OutgoingRequest;
}

/** A request either goes on, or is answered by Cordon. */
export type Admission = Admitted | OwnReply;

/** Gives a promise only if it has to wait. Throws, or rejects with, what `RequestRecord.fail` can answer. */
export function admit(scope: RequestScope, request: IncomingRequest): Admission | Promise<Admission> {
  const { snapshot } = scope.context;
  const decision = decide(scope, request);
  if (decision.action === "answer") return answerTokenRequest(scope, request, decision.otherwise);
  if (decision.action === "ask") return forwardIfAllowed(scope, request);
  const route = decision.action === "inject" ? decision.route : undefined;
  const source = route && snapshot.credentials.get(route);
  const withheld = decision.action === "forward" ? decision.withheld : undefined;
  const grant = { snapshot, allowedAddresses: decision.allowedAddresses, source, withheld };
  const passed = route?.rules || route?.rate_limit ? enforce(scope, request, route) : true;
  if (passed === true) return inject(scope, request, grant);
  return passed.then((passed) => passed ? inject(scope, request, grant) : admit(scope, request));
}

/** Whether a reload has come since the grant. The request must then be decided again, however long it has waited. */
export function isStale(grant: Grant, context: ProxyContext): boolean {
  return grant.snapshot !== context.snapshot;
}

/** The last step, which is taken again for a request that is sent again. */
export function inject(scope: RequestScope, request: IncomingRequest, grant: Grant): Admission | Promise<Admission> {
  if (isStale(grant, scope.context)) return admit(scope, request);
  const credential = grant.source?.get();
  if (!(credential instanceof Promise)) return injectCredential(scope, request, grant, credential);
  // Otherwise a request that timed out while 1Password asked would take effect along with each of its retries.
  // A stream that is given up must also be freed, since no limit on connections counts it.
  const waited = isSafe(request.method) && !request.tunnel?.http2 ? credential : request.wait(credential);
  return waited.then((credential) =>
    isStale(grant, scope.context) ? admit(scope, request) : injectCredential(scope, request, grant, credential)
  );
}

/** What the policy is asked about a request. */
export function whatIsAsked(
  { origin, tunnel, method, target, fields }: IncomingRequest,
  policy: Policy,
): PolicyQuery["what"] {
  // Once a reload has turned TLS off, a tunnel that was intercepted before it gets what a new one would.
  return tunnel?.secure && !policy.terminatesTls ? "tls" : { method, target, fields, secure: origin.secure };
}

function decide({ context, record }: RequestScope, request: IncomingRequest): Permission {
  const { origin, tunnel } = request;
  const what = whatIsAsked(request, context.snapshot.policy);
  const decision = record.decide(origin.authority, what, request.proxyAuthorization);
  if (decision.action === "intercept") throw new Error("a request cannot be intercepted");
  if ("route" in decision || tunnel) { for (const host of request.hosts) requireOwnHost(host, origin); }
  return decision;
}

function injectCredential(
  scope: RequestScope,
  request: IncomingRequest,
  grant: Grant,
  credential: Credential | undefined,
): Admission | Promise<Admission> {
  const ready = (outgoing: OutgoingRequest): Admitted => {
    const injected = credential?.inject(outgoing) ?? outgoing;
    scope.record.announce();
    return { grant, credential, outgoing: injected };
  };
  const outgoing = request.outgoing(credential?.patterns !== undefined);
  const { withheld } = grant;
  if (withheld) return ready({ ...outgoing, fields: outgoing.fields.filter(({ name }) => !withheld.includes(name)) });
  const limit = request.bodyLength === 0 ? 0 : credential?.bodyLimit(outgoing) ?? 0;
  if (limit === 0) return ready(outgoing);
  const fields = outgoing.fields.filter(({ name }) => !OF_THE_UPLOAD.has(name));
  return readWholeBody(request, limit, "this route's auth type").then((body) =>
    isStale(grant, scope.context) ? admit(scope, request) : ready({ ...outgoing, fields, body })
  );
}

/** Answers a request for a token that carries the dummy, and treats any other as the policy says `otherwise`. */
async function answerTokenRequest(
  scope: RequestScope,
  request: IncomingRequest,
  otherwise: WithoutCredential,
): Promise<Admission> {
  const { snapshot } = scope.context;
  const body = await readWholeBody(request, MAX_TOKEN_REQUEST, "this route's auth type");
  const dummy = dummyTokenFor({ fields: request.fields, body });
  if (dummy) return jsonReply(dummy);
  const { action, allowedAddresses } = scope.record.noteDecision(otherwise);
  if (action === "ask") return await forwardIfAllowed(scope, request);
  return await inject(scope, request, { snapshot, allowedAddresses, source: undefined });
}

async function forwardIfAllowed(scope: RequestScope, request: IncomingRequest): Promise<Admission> {
  const allowed = await askAboutHost(scope, request.origin.authority, (work) => request.wait(work));
  if (!allowed) return await admit(scope, request);
  const { snapshot } = scope.context;
  return await inject(scope, request, { snapshot, allowedAddresses: allowed.allowedAddresses, source: undefined });
}
