// Servers disagree on what a path means: some decode %2F or decode twice, some take a backslash for a slash, drop
// `;parameters` or merge slashes. So a path is read both the strictest and the loosest way, and a rule's verdict
// counts only if it holds for both.

import { fromLatin1, fromUtf8, toLatin1, utf8 } from "../base/bytes.ts";
import { percentDecode, percentEncode } from "../http/target.ts";
import { compileGlob, type Glob } from "./glob.ts";

const MAX_LAYERS = 4;
const MAX_READINGS = 16;
/** A character or a pair that some server treats specially. */
const SPECIAL = /[^!-~]|[%\\;?#*]|\/[/.]/;

/** A path, or a pattern, under the two interpretations. */
export interface PathInterpretations<T = string> {
  readonly strict: T;
  readonly loose: T;
}

export type PathPattern = PathInterpretations<Glob>;

/** Reads a request's path. Undefined if any server might find a dot segment in it. */
export function readPath(path: string): PathInterpretations | undefined {
  const decoded = decodeFully(path);
  if (decoded === undefined || /\/[\0- ]*\.[.\0- ]*(?:$|[/;?#\0])/.test(decoded)) return undefined;
  return { strict: strictly(path), loose: loosely(decoded) };
}

/** Reads a pattern from a config, which may hold any Unicode. */
export function readPattern(pattern: string): PathPattern {
  const bytes = toLatin1(utf8(pattern));
  return {
    strict: compileGlob(bytes.split("*").map(strictly).join("*")),
    loose: compileGlob(loosely(decodeFully(bytes) ?? bytes)),
  };
}

/** A pattern, and the same as npm spells it if it names a scope: npm asks for `@acme/kit` at `/@acme%2fkit`. */
export function withNpmSpelling(pattern: string): string[] {
  return [...new Set([pattern, pattern.replace(/(\/@[\w.-]+)\//, "$1%2F")])];
}

/** Whether the path fits one of the patterns, or "ambiguous" if that depends on the interpretation. */
export function matchPath(patterns: readonly PathPattern[], path: PathInterpretations): boolean | "ambiguous" {
  const strict = patterns.some((pattern) => pattern.strict(path.strict));
  return strict === patterns.some((pattern) => pattern.loose(path.loose)) ? strict : "ambiguous";
}

/**
 * Every way in which servers read a path, the strictest first. A rule that forbids needs those between the extremes too:
 * a server may keep the %2F of `/a%2Fb/keys;x` and still drop the `;x`. Undefined if the path has
 * dot segments, or too many readings to try.
 */
export function pathReadings(path: string): readonly string[] | undefined {
  if (!SPECIAL.test(path)) return [path];
  const readings = readPath(path) && variantsOf(path);
  return readings && readings.length <= MAX_READINGS ? readings.map(asText) : undefined;
}

/** The same readings of a pattern from a config. */
export function patternReadings(pattern: string): string[] {
  return variantsOf(toLatin1(utf8(pattern))).map((variant) => variant.split("*").map(asText).join("*"));
}

/** The results of taking or skipping each step that a server may take. */
function variantsOf(path: string): string[] {
  const steps = [
    (text: string) => text.replaceAll("\\", "/"),
    withoutParameters,
    percentDecode,
    (text: string) => decodeFully(text) ?? text,
    withoutEnd,
    withoutParameters,
    withSingleSlashes,
  ];
  return steps.reduce((variants, step) => [...new Set([...variants, ...variants.map(step)])], [path]);
}

/** Decodes to Unicode, but for the characters that would then be taken for syntax. */
function asText(path: string): string {
  const bytes = path.replace(/%[0-9a-f]{2}|[%*]/gi, (part) => percentDecode(part).replace(/[/%*]/, percentEncode));
  return fromUtf8(fromLatin1(bytes));
}

/** Only a slash that was sent as one parts segments. Each gets one spelling. */
function strictly(path: string): string {
  return path.replace(/[^/]+/g, (segment) => percentEncode(percentDecode(segment)));
}

function loosely(decoded: string): string {
  return withSingleSlashes(withoutParameters(withoutEnd(decoded)));
}

function withoutEnd(path: string): string {
  return path.replace(/[?#\0].*/s, "");
}

function withoutParameters(path: string): string {
  return path.replace(/;[^/]*/g, "");
}

function withSingleSlashes(path: string): string {
  return path.replace(/\/{2,}/g, "/");
}

/** Undoes every layer of every encoding that some server undoes. Undefined if there are too many. */
function decodeFully(path: string): string | undefined {
  let text = path;
  for (let layer = 0; layer <= MAX_LAYERS; layer++) {
    if (!/[%\\\x80-\xff]/.test(text)) return text;
    const bytes = percentDecode(text)
      .replace(/%u([0-9a-f]{4})/gi, (_, hex: string) => toLatin1(utf8(String.fromCharCode(parseInt(hex, 16)))))
      // Overlong UTF-8, such as C0 AE for a dot.
      .replace(
        /(?:[\xc0\xc1]|(?:\xe0|\xf0\x80)[\x80\x81])[\x80-\xbf]/g,
        (long) =>
          String.fromCharCode((long.charCodeAt(long.length - 2) & 1) << 6 | long.charCodeAt(long.length - 1) & 63),
      );
    // NFKC folds look-alikes such as the full-width dot. Only those that stand for ASCII syntax are taken.
    const folded = fromUtf8(fromLatin1(bytes)).replace(/[^\0-\x7f]/gu, (char) => {
      const plain = char.normalize("NFKC");
      return /^[ -~]+$/.test(plain) ? plain : char;
    });
    const next = toLatin1(utf8(folded)).replaceAll("\\", "/");
    if (next === text) return text;
    text = next;
  }
  return undefined;
}
