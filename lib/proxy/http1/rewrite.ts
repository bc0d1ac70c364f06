// The only changes that Cordon makes to heads. Every other line passes as it was sent.

import type { OutgoingRequest } from "../../auth/auth_type.ts";
import type { Framing } from "../../http/body.ts";
import { endToEnd } from "../../http/connection.ts";
import { canDecode, decodableOnly } from "../../http/content_coding.ts";
import { type Field, listOf, makeField, valueOf } from "../../http/fields.ts";
import { formatFields, type RequestHead, type ResponseHead } from "../../http/head.ts";
import { Refusal } from "../../policy/refusal.ts";
import type { Request } from "./request.ts";

const MAX_CODINGS = 3;
const FRAMING = new Set(["content-length", "transfer-encoding"]);

/** Fields that describe a body's encoded bytes, and are untrue of the decoded ones. */
export const OF_ENCODED_BODY: ReadonlySet<string> = new Set([
  "content-encoding",
  "content-length",
  "transfer-encoding",
  "content-md5",
  "content-digest",
  "repr-digest",
  "digest",
  "accept-ranges",
]);

/** The request less what concerns only Cordon. If its reply is to be `searched`, it asks for one that can be. */
export function outgoingRequest(request: Request, searched: boolean): OutgoingRequest {
  const { head, origin, target, tunnelled, persistent, upgrade, missingHost } = request;
  // Inside a tunnel the client is speaking to the server, so its hop-by-hop fields pass too. Its `close` does not,
  // which keeps the upstream connection fit for the pool.
  const verbatim = tunnelled && persistent && (upgrade || valueOf(head.fields, "upgrade") === undefined);
  const fields: Field[] = [];
  for (const field of verbatim ? head.fields : endToEnd(head.fields)) {
    const { name } = field;
    if (name === "proxy-authorization" || name === "proxy-connection") continue;
    fields.push(name === "accept-encoding" && searched ? searchableOffer(field, head.fields) : field);
  }
  if (missingHost) fields.push(makeField("Host", missingHost));
  if (upgrade && !verbatim) {
    fields.push(makeField("Connection", "Upgrade"), makeField("Upgrade", valueOf(head.fields, "upgrade")!));
  }
  return { origin, method: head.method, target, fields, clientAuthorization: valueOf(head.fields, "authorization") };
}

/** An Accept-Encoding whose every answer can be searched. A range of a compressed body cannot be decoded. */
function searchableOffer(field: Field, fields: readonly Field[]): Field {
  const offer = valueOf(fields, "range") === undefined ? decodableOnly(field.value) : "identity";
  return offer === field.value ? field : makeField(field.line!.slice(0, field.name.length), offer);
}

/** The head to send upstream. A body that was read whole goes with its new length. */
export function upstreamHead({ method, target, fields, body }: OutgoingRequest, version: string): string {
  const framed = body
    ? [...fields.filter(({ name }) => !FRAMING.has(name)), makeField("Content-Length", String(body.length))]
    : fields;
  return `${method} ${target} HTTP/${version}\r\n${formatFields(framed)}\r\n`;
}

/** How a compressed reply is delivered so that it can be searched. */
export interface Decoding {
  /** The codings to undo, outermost first. */
  readonly codings: readonly string[];
  readonly framing: Framing;
}

/** Undefined for a reply that can be searched as it is. Throws for one that cannot be searched at all. */
export function decodingFor(request: RequestHead, response: ResponseHead, framing: Framing): Decoding | undefined {
  if (valueOf(response.fields, "content-encoding") === undefined) return undefined;
  const codings = listOf(response.fields, "content-encoding").filter((coding) => coding !== "identity").reverse();
  if (codings.length === 0) return undefined;
  const decodable = codings.every(canDecode) && codings.length <= MAX_CODINGS && response.status !== 206;
  if (framing === 0) {
    // These heads describe the body that a GET would get, which Cordon would have decoded.
    return decodable && (request.method === "HEAD" || response.status === 304) ? { codings, framing } : undefined;
  }
  if (decodable) {
    return { codings, framing: request.version === "1.1" && response.version === "1.1" ? "chunked" : "close" };
  }
  const fix = "Set redact = false on the route to pass such replies unchecked.";
  throw new Refusal("bad_reply", "the reply is in an encoding that cannot be searched for the secret", fix);
}

export interface ReplyChanges {
  /** The client's connection ends after this reply. */
  readonly close: boolean;
  /** The body is delivered decoded, in this framing. */
  readonly decoded?: Framing;
}

/** The head to send to the client. */
export function clientHead(response: ResponseHead, request: Request, { close, decoded }: ReplyChanges): string {
  let { fields } = response;
  let added = "";
  const saysClose = close && listOf(fields, "connection").includes("close");
  if (response.status !== 101 && (!request.tunnelled || close !== saysClose)) {
    fields = endToEnd(fields);
    if (close) added += "Connection: close\r\n";
  }
  if (decoded !== undefined) {
    fields = fields.filter(({ name }) => !OF_ENCODED_BODY.has(name));
    if (decoded === "chunked") added += "Transfer-Encoding: chunked\r\n";
  }
  return `${response.statusLine}\r\n${formatFields(fields)}${added}\r\n`;
}
