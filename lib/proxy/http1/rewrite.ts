// The only changes that Cordon makes to heads. Every other line passes as it was sent.

import type { OutgoingRequest } from "../../auth/auth_type.ts";
import type { Framing } from "../../http/body.ts";
import { endToEnd } from "../../http/connection.ts";
import {
  canDecode,
  codingsOf,
  decodableOnly,
  describesEncodedBytes,
  offersMessageCoding,
} from "../../http/content_coding.ts";
import { type Field, listOf, makeField, valueOf, valuesOf } from "../../http/fields.ts";
import { formatFields, isFraming, type RequestHead, type ResponseHead } from "../../http/head.ts";
import { unsearchable } from "../refusal_for.ts";
import type { Request } from "./request.ts";

const MAX_CODINGS = 3;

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
    fields.push(
      searched && (name === "accept-encoding" || offersMessageCoding(field))
        ? searchableOffer(field, head.fields)
        : field,
    );
  }
  if (missingHost) fields.push(makeField("Host", missingHost));
  if (upgrade && !verbatim) {
    fields.push(makeField("Connection", "Upgrade"), makeField("Upgrade", valuesOf(head.fields, "upgrade").join(", ")));
  }
  return { origin, method: head.method, target, fields, clientAuthorization: valueOf(head.fields, "authorization") };
}

/** An offer of compression whose every answer can be searched. A range of a compressed body cannot be decoded. */
function searchableOffer(field: Field, fields: readonly Field[]): Field {
  const decodable = field.name === "accept-encoding" && valueOf(fields, "range") === undefined;
  const offer = decodable ? decodableOnly(field.value) : "identity";
  return offer === field.value ? field : makeField(field.line!.slice(0, field.name.length), offer);
}

/** The head to send upstream. A body that was read whole goes with its new length. */
export function upstreamHead({ method, target, fields, body }: OutgoingRequest, version: string): string {
  const framed = body
    ? [...fields.filter((field) => !isFraming(field)), makeField("Content-Length", String(body.length))]
    : fields;
  return `${method} ${target} HTTP/${version}\r\n${formatFields(framed)}\r\n`;
}

/** How a reply is delivered if not as it came: a compressed one must be decoded to be searched. */
export interface Decoding {
  /** The codings to undo, outermost first. */
  readonly codings: readonly string[];
  readonly framing: Framing;
}

/** Undefined for a reply that can be searched as it is. Throws for one that cannot be searched at all. */
export function decodingFor(request: RequestHead, response: ResponseHead, framing: Framing): Decoding | undefined {
  if (valueOf(response.fields, "content-encoding") === undefined) return undefined;
  const codings = codingsOf(response.fields);
  if (codings.length === 0) return undefined;
  const decodable = codings.every(canDecode) && codings.length <= MAX_CODINGS && response.status !== 206;
  if (framing === 0) {
    // These heads describe the body that a GET would get, which Cordon would have decoded.
    return decodable && (request.method === "HEAD" || response.status === 304) ? { codings, framing } : undefined;
  }
  if (decodable) {
    return { codings, framing: request.version === "1.1" && response.version === "1.1" ? "chunked" : "close" };
  }
  throw unsearchable();
}

/** For an HTTP/1.0 client that was sent chunks, which it cannot read. */
export const UNCHUNKING: Decoding = { codings: [], framing: "close" };

/** The fields that are still true of a body once it has been decoded. */
export function afterDecoding(fields: readonly Field[], { codings }: Decoding): Field[] {
  return fields.filter((field) => !isFraming(field) && !(codings.length > 0 && describesEncodedBytes(field)));
}

export interface ReplyChanges {
  /** The client's connection ends after this reply. */
  readonly close: boolean;
  readonly decoding?: Decoding;
}

/** The head to send to the client. */
export function clientHead(response: ResponseHead, request: Request, { close, decoding }: ReplyChanges): string {
  let { fields } = response;
  let added = "";
  const saysClose = close && listOf(fields, "connection").includes("close");
  if (response.status !== 101 && (!request.tunnelled || close !== saysClose)) {
    fields = endToEnd(fields);
    if (close) added += "Connection: close\r\n";
  }
  if (decoding) {
    fields = afterDecoding(fields, decoding);
    if (decoding.framing === "chunked") added += "Transfer-Encoding: chunked\r\n";
  }
  return `${response.statusLine}\r\n${formatFields(fields)}${added}\r\n`;
}
