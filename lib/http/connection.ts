// What concerns one HTTP/1.x connection rather than the message that it carries.

import { type Field, listOf } from "./fields.ts";
import type { RequestHead, ResponseHead } from "./head.ts";

const HOP_BY_HOP = new Set(["connection", "keep-alive", "proxy-connection", "proxy-authenticate", "te", "upgrade"]);
/** The relay depends on these, so naming them in Connection does not remove them. */
const ESSENTIAL = new Set(["host", "content-length", "transfer-encoding"]);

/** Whether the sender will use the connection again. HTTP/1.0's optional keep-alive is not taken up. */
export function persists({ version, fields }: RequestHead | ResponseHead): boolean {
  return version === "1.1" && !listOf(fields, "connection").includes("close");
}

/** The fields less those that concern only the connection they came over (RFC 9110, section 7.6.1). */
export function endToEnd(fields: readonly Field[]): Field[] {
  const named = new Set(listOf(fields, "connection"));
  return fields.filter(({ name }) => !HOP_BY_HOP.has(name) && (!named.has(name) || ESSENTIAL.has(name)));
}
