import { toLatin1, utf8 } from "../../base/bytes.ts";
import type { Field } from "../../http/fields.ts";
import { formatFields, type RequestHead } from "../../http/head.ts";
import type { Refusal } from "../../policy/refusal.ts";
import { refusalContent } from "../refusal_for.ts";

/** A reply that Cordon makes itself. */
export interface OwnReply {
  readonly statusText: string;
  readonly fields?: readonly Field[];
  readonly type: string;
  readonly text: string;
}

export function jsonReply(data: object): OwnReply {
  return { statusText: "200 OK", type: "application/json", text: JSON.stringify(data) };
}

export function refusalToReply(refusal: Refusal, head: RequestHead | undefined): OwnReply {
  return { statusText: refusal.statusText, fields: refusal.fields, ...refusalContent(refusal, head?.fields ?? []) };
}

/** The whole reply, as one character per byte. */
export function formatOwnReply(reply: OwnReply, { close, headOnly }: { close: boolean; headOnly: boolean }): string {
  const body = toLatin1(utf8(reply.text));
  return `HTTP/1.1 ${reply.statusText}\r\nContent-Type: ${reply.type}\r\nContent-Length: ${body.length}\r\n` +
    `${formatFields(reply.fields ?? [])}${close ? "Connection: close\r\n" : ""}\r\n${headOnly ? "" : body}`;
}
