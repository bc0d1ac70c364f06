// What the fields of an HTTP/2 request mean (RFC 9113, section 8).

import { WireFormatError } from "../http/errors.ts";
import { type Field, valueOf, valuesOf } from "../http/fields.ts";
import { TOKEN } from "../http/head.ts";
import type { PackedField } from "./hpack.ts";

const NAME = new RegExp(`^${TOKEN.replace("A-Z", "")}$`);
const METHOD = new RegExp(`^${TOKEN}$`);
const VALUE = /^(?![ \t])[^\0\r\n]*(?<![ \t])$/;
const PATH = /^(?:\/[\x21\x22\x24-\x7e\x80-\xff]*|\*)$/;
const PSEUDO_FIELDS = [":method", ":scheme", ":authority", ":path"];
const OF_A_CONNECTION = new Set(["connection", "keep-alive", "proxy-connection", "transfer-encoding", "upgrade"]);

export interface StreamHead {
  readonly method: string;
  readonly scheme: string;
  /** Empty for CONNECT. */
  readonly target: string;
  /** Each name that the request gives its server, in `:authority` or in Host. There is at least one. */
  readonly hosts: readonly string[];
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
  const [method = "", scheme = "", authority, target = ""] = values;
  const hosts = [...authority === undefined ? [] : [authority], ...valuesOf(regular, "host")];
  if (!METHOD.test(method) || hosts.length === 0 || (method !== "CONNECT" && !PATH.test(target))) {
    throw new WireFormatError(":method, :authority or :path is missing or malformed");
  }
  return { method, scheme, target, hosts, fields: regular.filter(({ name }) => name !== "host") };
}

/** Throws a `WireFormatError` unless each field is one that may stand after the pseudo-headers, or in trailers. */
export function requireRegular(fields: readonly Field[]): void {
  for (const { name, value } of fields) {
    if (!NAME.test(name) || !VALUE.test(value)) throw new WireFormatError("a field is malformed");
    if (OF_A_CONNECTION.has(name) || (name === "te" && value.toLowerCase() !== "trailers")) {
      throw new WireFormatError("a field belongs to HTTP/1.1 alone");
    }
  }
}
