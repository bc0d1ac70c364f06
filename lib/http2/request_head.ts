// What the fields of an HTTP/2 request mean (RFC 9113, section 8).

import { parseLength } from "../http/body.ts";
import { WireFormatError } from "../http/errors.ts";
import { type Field, valueOf, valuesOf } from "../http/fields.ts";
import { addRequestField, isFraming, TOKEN } from "../http/head.ts";
import type { PackedField } from "./hpack.ts";

const NAME = new RegExp(`^${TOKEN.replace("A-Z", "")}$`);
const METHOD = new RegExp(`^${TOKEN}$`);
const VALUE = /^(?![ \t])[\t\x20-\x7e\x80-\xff]*(?<![ \t])$/;
const PATH = /^\/[\x21\x22\x24-\x7e\x80-\xff]*$/;
const PSEUDO_FIELDS = [":method", ":scheme", ":authority", ":path"];
const OF_A_CONNECTION = new Set(["connection", "keep-alive", "proxy-connection", "transfer-encoding", "upgrade"]);

export interface StreamHead {
  readonly method: string;
  /** Empty for CONNECT. */
  readonly target: string;
  /** Each name that the request gives its server, in `:authority` or in Host. There is at least one. */
  readonly hosts: readonly string[];
  /** Its Content-Length. */
  readonly length: number | undefined;
  /** The others, in their order. */
  readonly fields: readonly PackedField[];
}

/** Throws a `WireFormatError` for a head that a server behind a gateway to HTTP/1.1 might read another way. */
export function parseStreamHead(all: readonly PackedField[]): StreamHead {
  const firstRegular = all.findIndex(({ name }) => !name.startsWith(":"));
  const pseudo = firstRegular < 0 ? all : all.slice(0, firstRegular);
  const regular = all.slice(pseudo.length);
  const values = PSEUDO_FIELDS.map((name) => valueOf(pseudo, name));
  if (values.filter((value) => value !== undefined).length !== pseudo.length) {
    throw new WireFormatError("a pseudo-header is unknown or repeated");
  }
  requireRegular(regular);
  const [method = "", scheme, authority, target = ""] = values;
  const hosts = valuesOf(regular, "host");
  if (hosts.length > 1) throw new WireFormatError("it has more than one Host field");
  if (authority !== undefined) hosts.unshift(authority);
  const hasTarget = PATH.test(target) || (target === "*" && method === "OPTIONS");
  if (!METHOD.test(method) || hosts.length === 0 || (method !== "CONNECT" && !hasTarget)) {
    throw new WireFormatError(":method, :authority or :path is missing or malformed");
  }
  if (scheme !== "https") throw new WireFormatError(":scheme is not https");
  const fields: PackedField[] = [];
  for (const field of regular) if (field.name !== "host") addRequestField(fields, field);
  return { method, target, hosts, length: parseLength(valueOf(fields, "content-length")), fields };
}

/** Throws a `WireFormatError` unless the fields may end a request. */
export function requireTrailers(fields: readonly Field[]): void {
  requireRegular(fields);
  if (fields.some(isFraming)) throw new WireFormatError("a trailer holds a framing field");
}

/** Throws unless each field is one that may stand after the pseudo-headers. */
function requireRegular(fields: readonly Field[]): void {
  for (const { name, value } of fields) {
    if (!NAME.test(name) || !VALUE.test(value)) throw new WireFormatError("a field is malformed");
    if (OF_A_CONNECTION.has(name) || (name === "te" && value.toLowerCase() !== "trailers")) {
      throw new WireFormatError("a field belongs to HTTP/1.1 alone");
    }
  }
}
