// The only changes that Cordon makes to heads. Every other line passes as it was sent.

import type { Framing } from "../http/body.ts";
import { canDecode, decodableOnly } from "../http/content_coding.ts";
import { endToEnd, formatFields, listOf, valueOf } from "../http/fields.ts";
import type { Field, RequestHead, ResponseHead } from "../http/head.ts";
import type { Credential } from "./credential.ts";
import { Refusal } from "./refusal.ts";
import type { Request } from "./request.ts";

const MAX_CODINGS = 3;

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

/** The head to send upstream. */
export function upstreamHead(request: Request, credential: Credential | undefined): string {
  const { head, target, tunnelled, persistent, upgrade } = request;
  // Inside a tunnel the client is speaking to the server, so its hop-by-hop fields pass too. Its `close` does not,
  // which keeps the upstream connection fit for the pool.
  const verbatim = tunnelled && persistent && (upgrade || valueOf(head.fields, "upgrade") === undefined);
  const fields = verbatim ? head.fields : endToEnd(head.fields);

  let text = `${head.method} ${credential?.retarget?.(target) ?? target} HTTP/${head.version}\r\n`;
  for (const field of fields) {
    const { name } = field;
    if (name === "proxy-authorization" || name === "proxy-connection") continue;
    if (credential && (name === "authorization" || name === credential.replaces)) continue;
    text += `${name === "accept-encoding" && credential?.needles ? offerLine(field, fields) : field.line}\r\n`;
  }
  if (request.missingHost) text += `Host: ${request.missingHost}\r\n`;
  if (upgrade && !verbatim) text += `Connection: Upgrade\r\nUpgrade: ${valueOf(head.fields, "upgrade")}\r\n`;
  return `${text}${credential?.lines ?? ""}\r\n`;
}

/** An Accept-Encoding line whose every answer can be searched. A range of a compressed body cannot be decoded. */
function offerLine({ line, value }: Field, fields: readonly Field[]): string {
  const offer = valueOf(fields, "range") === undefined ? decodableOnly(value) : "identity";
  return offer === value ? line : `${line.slice(0, line.indexOf(":"))}: ${offer}`;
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
