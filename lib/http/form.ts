// Queries and forms. Text holds one character per byte.

import { fromLatin1, fromUtf8 } from "../base/bytes.ts";
import { pathOf, percentDecode } from "./target.ts";

/** A query parameter, decoded to one character per byte. */
export type Parameter = readonly [name: string, value: string];

/** The parameters of a request target. It reads "+" as a space. */
export function parametersOf(target: string): Parameter[] {
  return parseParameters(target.slice(pathOf(target).length + 1));
}

/** The parameters of a query or a form. */
export function parseParameters(text: string, separator: string | RegExp = "&"): Parameter[] {
  if (text === "") return [];
  return text.split(separator).filter(Boolean).map((pair) => {
    const equals = pair.indexOf("=");
    return equals < 0 ? [decode(pair), ""] : [decode(pair.slice(0, equals)), decode(pair.slice(equals + 1))];
  });
}

function decode(text: string): string {
  return percentDecode(text.replaceAll("+", " "));
}

/** A name or a value, decoded to Unicode. */
export function decodeFormText(written: string): string {
  return fromUtf8(fromLatin1(decode(written)));
}

/** A name as the most forgiving parser reads it: Go and .NET ignore case, and C stops at a NUL. */
export function looseName(name: string): string {
  return name.split("\0", 1)[0]!.replace(/[\ud800-\udfff]/gu, "").normalize("NFKC").toUpperCase().toLowerCase();
}

/** Besides, IIS knows %u escapes, PHP reads "." and " " as "_", and Rack drops brackets around a name. */
export function looseFormName(name: string): string {
  const unescaped = name.replace(/%u([0-9a-f]{4})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  return looseName(unescaped).trim().replace(/^\[([^\]]*)\]/, "$1").replace(/[. ]/g, "_");
}
