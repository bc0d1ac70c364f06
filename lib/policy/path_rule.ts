// Servers disagree on what a path means: some decode %2F or decode twice, some take a backslash for a slash, drop
// `;parameters` or merge slashes. So a path is read both the strictest and the loosest way, and a rule's verdict
// counts only if it holds for both.

import { fromLatin1, fromUtf8, toLatin1, utf8 } from "../base/bytes.ts";
import { percentDecode, percentEncode } from "../http/target.ts";

const MAX_LAYERS = 4;

/** A path, or a pattern, under the two interpretations. */
export interface PathInterpretations {
  readonly strict: string;
  readonly loose: string;
}

/** Reads a request's path. Undefined if any server might find a dot segment in it. */
export function readPath(path: string): PathInterpretations | undefined {
  const decoded = decodeFully(path);
  if (decoded === undefined || /\/[\0- ]*\.[.\0- ]*(?:$|[/;?#\0])/.test(decoded)) return undefined;
  return { strict: strictly(path), loose: loosely(decoded) };
}

/** Reads a pattern from a config, which may hold any Unicode. */
export function readPattern(pattern: string): PathInterpretations {
  const bytes = toLatin1(utf8(pattern));
  return { strict: bytes.split("*").map(strictly).join("*"), loose: loosely(decodeFully(bytes) ?? bytes) };
}

/** Whether the path fits one of the patterns, or "ambiguous" if that depends on the interpretation. */
export function matchPath(patterns: readonly PathInterpretations[], path: PathInterpretations): boolean | "ambiguous" {
  const strict = patterns.some((pattern) => glob(pattern.strict, path.strict));
  return strict === patterns.some((pattern) => glob(pattern.loose, path.loose)) ? strict : "ambiguous";
}

/** Only a slash that was sent as one parts segments. Each gets one spelling. */
function strictly(path: string): string {
  return path.replace(/[^/]+/g, (segment) => percentEncode(percentDecode(segment)));
}

function loosely(decoded: string): string {
  return decoded.replace(/[?#\0].*/s, "").replace(/;[^/]*/g, "").replace(/\/{2,}/g, "/");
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

/** Matches `*` and `**` in a time proportional to the two lengths; a regular expression could be made to backtrack. */
function glob(pattern: string, text: string): boolean {
  // The lengths of text's prefixes that the pattern so far can match, in rising order.
  let ends = [0];
  for (const part of pattern.split(/(\*\*?)/)) {
    if (part !== "*" && part !== "**") {
      ends = ends.filter((end) => text.startsWith(part, end)).map((end) => end + part.length);
      continue;
    }
    const reached: number[] = [];
    for (let end of ends) {
      if (end <= (reached.at(-1) ?? -1)) continue;
      do reached.push(end); while (end < text.length && (text[end++] !== "/" || part === "**"));
    }
    ends = reached;
  }
  return ends.at(-1) === text.length;
}
