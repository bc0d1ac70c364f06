// The replies that Cordon makes itself, as one character per byte.

import { toLatin1, utf8 } from "../../base/bytes.ts";
import type { Field } from "../../http/fields.ts";
import { formatFields } from "../../http/head.ts";

export interface OwnReply {
  readonly statusText: string;
  readonly fields?: readonly Field[];
  /** Sent as JSON. */
  readonly body: object;
}

export function formatOwnReply(reply: OwnReply, { close, headOnly }: { close: boolean; headOnly: boolean }): string {
  const body = toLatin1(utf8(JSON.stringify(reply.body)));
  return `HTTP/1.1 ${reply.statusText}\r\nContent-Type: application/json\r\nContent-Length: ${body.length}\r\n` +
    `${formatFields(reply.fields ?? [])}${close ? "Connection: close\r\n" : ""}\r\n${headOnly ? "" : body}`;
}
