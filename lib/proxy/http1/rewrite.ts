// The heads that are sent on. Every line that is not changed here passes as it was sent.

import type { OutgoingRequest } from "../../auth/auth_type.ts";
import type { Framing } from "../../http/body.ts";
import { endToEnd } from "../../http/connection.ts";
import { canDecode, codingsOf, describesEncodedBytes } from "../../http/content_coding.ts";
import { type Field, listOf, makeField, valueOf } from "../../http/fields.ts";
import { formatFields, isFraming, type RequestHead, type ResponseHead } from "../../http/head.ts";
import { unsearchable } from "../refusal_for.ts";
import type { Request } from "./request.ts";

const MAX_CODINGS = 3;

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
  if (response.status !== 101 && (!request.tunnel || close !== saysClose)) {
    fields = endToEnd(fields);
    if (close) added += "Connection: close\r\n";
  }
  if (decoding) {
    fields = afterDecoding(fields, decoding);
    if (decoding.framing === "chunked") added += "Transfer-Encoding: chunked\r\n";
  }
  if (fields === response.fields && response.text) return response.text;
  return `${response.statusLine}\r\n${formatFields(fields)}${added}\r\n`;
}
