import type { Field, RequestHead, ResponseHead } from "./head.ts";

const HOP_BY_HOP = new Set(["connection", "keep-alive", "proxy-connection", "proxy-authenticate", "te", "upgrade"]);
/** The relay depends on these, so naming them in Connection does not remove them. */
const ESSENTIAL = new Set(["host", "content-length", "transfer-encoding"]);
const NONE: readonly string[] = [];

/** The first value of a field, by its lower-case name. */
export function valueOf(fields: readonly Field[], name: string): string | undefined {
  for (const field of fields) if (field.name === name) return field.value;
  return undefined;
}

/** Drops the spaces and tabs around a value. `trim` would take U+00A0 too, which a peer would not. */
export function trimSpaces(value: string): string {
  return value.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, "");
}

/** The members of a comma-separated field and its repeats, in lower case. */
export function listOf(fields: readonly Field[], name: string): readonly string[] {
  let members = NONE;
  for (const field of fields) {
    if (field.name !== name) continue;
    const value = field.value.toLowerCase();
    const more = value.includes(",") ? value.split(",").map(trimSpaces) : [value];
    members = members.concat(more.filter(Boolean));
  }
  return members;
}

/** Whether the sender will use the connection again. HTTP/1.0's optional keep-alive is not taken up. */
export function persists({ version, fields }: RequestHead | ResponseHead): boolean {
  return version === "1.1" && !listOf(fields, "connection").includes("close");
}

/** Whether a request has no effect, so that sending it needlessly or twice does no harm (RFC 9110, section 9.2.1). */
export function isSafe({ method }: RequestHead): boolean {
  return method === "GET" || method === "HEAD" || method === "OPTIONS";
}

/** The fields less those that concern only the connection they came over (RFC 9110, section 7.6.1). */
export function endToEnd(fields: readonly Field[]): Field[] {
  const named = listOf(fields, "connection");
  return fields.filter(({ name }) => !HOP_BY_HOP.has(name) && (!named.includes(name) || ESSENTIAL.has(name)));
}

/** The fields as lines, each as it was sent. */
export function formatFields(fields: readonly Field[]): string {
  let text = "";
  for (const { line } of fields) text += line + "\r\n";
  return text;
}
