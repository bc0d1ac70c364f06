// Calls whose replies hold new credentials, which no masking could know. A request can name its operation in the
// query, a form, X-Amz-Target or the path. Servers differ in which they read, so every one of them must be harmless.

import { toLatin1 } from "../../base/bytes.ts";
import { listOf } from "../../http/fields.ts";
import { parseParameters } from "../../http/form.ts";
import { FORM_TYPE } from "../../http/media_type.ts";
import { pathOf, percentDecode } from "../../http/target.ts";
import { Refusal } from "../../policy/refusal.ts";
import type { OutgoingRequest } from "../auth_type.ts";
import { FORM_SERVICES, NAMED_CALLS, REST_CALLS } from "./credential_call_list.ts";
import { scopeOfHost } from "./hosts.ts";
import { resolvedSegments } from "./signer.ts";

const READABLE_TYPE = /^application\/(?:x-www-form-urlencoded|x-amz-json-1\.[01]|cbor)(?:\s*;\s*charset="?utf-8"?)?$/;
const ALLOW = "If the client may hold what it returns, set allow_credential_calls = true on the route.";

/** The services whose calls a request could reach. An unknown server may take them under any scope. */
function reachable({ origin }: OutgoingRequest, service: string): readonly string[] {
  return scopeOfHost(origin.authority.host) ? [service] : [service, "sts", "iam"];
}

/** Whether the operation could be named in the body, which `refuseCredentialCall` must then be given. */
export function mayNameCallInBody({ origin, method, target, fields }: OutgoingRequest, service: string): boolean {
  if (FORM_SERVICES.has(service)) return true;
  if (method.toUpperCase() !== "POST" || scopeOfHost(origin.authority.host)) return false;
  return resolvedSegments(percentDecode(pathOf(target))).length === 0 ||
    listOf(fields, "content-type").some((type) => type.startsWith(FORM_TYPE));
}

/** Throws a `Refusal` for a call that is known to return credentials, or that could be one. */
export function refuseCredentialCall(request: OutgoingRequest, service: string): void {
  const path = pathOf(request.target);
  const named = operationsNamed(request, service);
  const guarded = NAMED_CALLS.has(service);
  const words = [...named, ...guarded ? [percentDecode(path)] : []].flatMap(wordsOf);
  for (const other of words.length > 0 ? reachable(request, service) : []) {
    const call = NAMED_CALLS.get(other)?.find((call) => words.includes(call.toLowerCase()));
    if (call) throw refusal(other, call);
  }
  for (const [call, pattern] of REST_CALLS.get(service) ?? []) {
    if (readingsOf(path).some((reading) => pattern.test(reading))) throw refusal(service, call);
  }
  if (!guarded) return;
  if (named.length === 0 || !named.every((name) => /^[\w.#]+$/.test(name)) || !isReadable(request, service)) {
    const message = `it is not clear which ${service} call this is, and some of them return credentials`;
    throw new Refusal("denied", message, `Send it uncompressed, as an AWS SDK would. ${ALLOW}`);
  }
  if (service === "sts" && named.some((name) => wordsOf(name).at(-1) !== "getcalleridentity")) {
    throw new Refusal("denied", "of STS's calls only GetCallerIdentity is signed, as most return credentials", ALLOW);
  }
}

/** Whatever any server might take for the operation's name. */
function operationsNamed(request: OutgoingRequest, service: string): string[] {
  const { target, fields, body } = request;
  const path = pathOf(target);
  const form = body && mayNameCallInBody(request, service) ? toLatin1(body) : "";
  const names: string[] = [];
  for (const text of [target.slice(path.length + 1), form]) {
    for (const [name, value] of parseParameters(text, /[&;]/)) {
      if (/^\W*(?:action|operation|x-amz-target)\W*$/i.test(name)) names.push(value);
    }
  }
  for (const { name, value } of fields) if (/^x[-_]amzn?[-_]target$/.test(name)) names.push(value);
  // Smithy's RPC v2 protocols.
  const inPath = /\/service\/[^/]+\/operation\/([^/]+)$/.exec(path)?.[1];
  return inPath ? [...names, inPath] : names;
}

/** Whether a body, if it could name the operation, is in a form in which the name would have been found. */
function isReadable({ fields, body }: OutgoingRequest, service: string): boolean {
  if (!FORM_SERVICES.has(service) || !body?.length) return true;
  const types = listOf(fields, "content-type");
  return types.length === 1 && READABLE_TYPE.test(types[0]!) &&
    listOf(fields, "content-encoding").every((coding) => coding === "identity");
}

function wordsOf(text: string): string[] {
  return text.toLowerCase().match(/[a-z0-9]+/g) ?? [];
}

/** A path as servers might read it: decoded before or after it is resolved, and with no slash at the end. */
function readingsOf(path: string): string[] {
  if (!/[%;]|\/(?:[/.]|$)/.test(path)) return [path];
  const resolve = (text: string): string => `/${resolvedSegments(text.replace(/;[^/]*/g, "")).join("/")}`;
  const once = percentDecode(path);
  return [percentDecode(resolve(path)), resolve(once), resolve(percentDecode(once))];
}

function refusal(service: string, call: string): Refusal {
  return new Refusal("denied", `${service}:${call} would hand the client real credentials`, ALLOW);
}
