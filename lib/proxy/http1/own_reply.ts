import { toLatin1 } from "../../base/bytes.ts";
import { formatFields } from "../../http/head.ts";
import type { OwnReply } from "../../policy/refusal.ts";
import { contentOf } from "../own_reply.ts";

/** The whole reply, as one character per byte. */
export function formatOwnReply(reply: OwnReply, { close, headOnly }: { close: boolean; headOnly: boolean }): string {
  const body = toLatin1(contentOf(reply));
  return `HTTP/1.1 ${reply.statusText}\r\nContent-Type: ${reply.type}\r\nContent-Length: ${body.length}\r\n` +
    `${formatFields(reply.fields ?? [])}${close ? "Connection: close\r\n" : ""}\r\n${headOnly ? "" : body}`;
}
