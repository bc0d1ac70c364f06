import { type Authority, parseAuthority } from "../config/authority.ts";
import { WireFormatError } from "./errors.ts";

/** Where a request is going. */
export interface Origin {
  readonly secure: boolean;
  readonly authority: Authority;
}

/** An absolute-form request target (RFC 9112, section 3.2.2), taken apart. */
export interface AbsoluteTarget extends Origin {
  /** The authority as it was written. */
  readonly written: string;
  /** The path and query as they were written. */
  readonly target: string;
}

/** Splits by hand: a URL parser would normalise the path. */
export function parseAbsoluteTarget(url: string): AbsoluteTarget {
  const [, scheme, written = "", rest = ""] = /^(https?):\/\/([^/?]*)(.*)$/is.exec(url) ?? [];
  const secure = scheme?.length === 5;
  const authority = parseAuthority(written, secure ? 443 : 80);
  if (!authority) throw new WireFormatError("the target is not an http:// or https:// URL with a plain host");
  return { secure, authority, written, target: rest.startsWith("/") ? rest : `/${rest}` };
}

/** A target without its query. */
export function pathOf(target: string): string {
  const query = target.indexOf("?");
  return query < 0 ? target : target.slice(0, query);
}

/** Undoes one layer of percent-encoding, to one character per byte. */
export function percentDecode(text: string): string {
  return text.replace(/%([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}

/** Percent-encodes all but the unreserved characters of text that holds one character per byte. */
export function percentEncode(text: string): string {
  return text.replace(/[^\w.~-]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`);
}
