import { fromLatin1, fromUtf8, toLatin1, utf8 } from "../base/bytes.ts";
import { trimSpaces } from "../http/fields.ts";
import { percentEncode } from "../http/target.ts";

/** A shorter value would too often match by chance. */
const MIN_LENGTH = 8;

/** The forms in which a reply might echo a credential, ready to be searched for. */
export class SecretPatterns {
  readonly #patterns: readonly { readonly text: string; readonly bytes: Uint8Array; readonly skip: Uint8Array }[];

  private constructor(texts: readonly string[]) {
    this.#patterns = texts.map((text) => {
      const bytes = fromLatin1(text);
      // Horspool's table: how far the window may move, given the byte at its end.
      const skip = new Uint8Array(256).fill(Math.min(bytes.length, 255));
      for (let i = Math.max(0, bytes.length - 256); i < bytes.length - 1; i++) skip[bytes[i]!] = bytes.length - 1 - i;
      return { text, bytes, skip };
    });
  }

  /** For a secret and any encodings of it that were sent, each as one character per byte. Undefined if it is short. */
  static of(secret: string, ...encodings: string[]): SecretPatterns | undefined {
    return SecretPatterns.ofAll([[secret, ...encodings]]);
  }

  /** For several secrets, each followed by its encodings. Undefined if all are short. */
  static ofAll(secrets: readonly (readonly [string, ...string[]])[]): SecretPatterns | undefined {
    // A server trims a header's value before it echoes it.
    const values = secrets.flatMap((forms) => forms[0].length < MIN_LENGTH ? [] : [...forms, trimSpaces(forms[0])]);
    const texts = [...new Set(values.flatMap(spellings))].filter(({ length }) => length >= MIN_LENGTH);
    return texts.length > 0 ? new SecretPatterns(texts) : undefined;
  }

  /** Where any pattern is, as flat pairs of start and end offsets. Matches may overlap. */
  find(haystack: Uint8Array): number[] {
    const spans: number[] = [];
    for (const { bytes, skip } of this.#patterns) {
      const last = bytes.length - 1;
      const lastByte = bytes[last];
      for (let end = last; end < haystack.length;) {
        const byte = haystack[end]!;
        if (byte === lastByte && startsAt(haystack, end - last, bytes)) spans.push(end - last, end + 1);
        end += skip[byte]!;
      }
    }
    return spans;
  }

  /** Where the longest tail begins that more input could turn into a match; the length if there is none. */
  openTail(haystack: Uint8Array): number {
    let tail = haystack.length;
    for (const { bytes } of this.#patterns) {
      for (let start = Math.max(0, haystack.length - bytes.length + 1); start < tail; start++) {
        if (haystack[start] === bytes[0] && startsAt(haystack, start, bytes)) tail = start;
      }
    }
    return tail;
  }

  /** Masks every match in place. */
  mask(bytes: Uint8Array): Uint8Array {
    const spans = this.find(bytes);
    for (let i = 0; i < spans.length; i += 2) bytes.fill(MASK, spans[i], spans[i + 1]);
    return bytes;
  }

  /** Masks text that holds one character per byte. */
  maskText(text: string): string {
    for (const pattern of this.#patterns) if (text.includes(pattern.text)) return toLatin1(this.mask(fromLatin1(text)));
    return text;
  }
}

/** The byte that stands in for each byte of a match: `*`, which is harmless in a header, a URL and JSON. */
export const MASK = 0x2a;

/** Whether the pattern stands at `start`, as far as the haystack goes. */
function startsAt(haystack: Uint8Array, start: number, pattern: Uint8Array): boolean {
  const count = Math.min(pattern.length, haystack.length - start);
  for (let i = 0; i < count; i++) if (haystack[start + i] !== pattern[i]) return false;
  return true;
}

/** A value as it is, and as the common URL and JSON encoders write it. */
function spellings(value: string): string[] {
  if (/^[\w.-]*$/.test(value)) return [value];

  const strict = percentEncode(value);
  const keeping = (chars: string): string =>
    [...chars].reduce((text, char) => text.replaceAll(percentEncode(char), char), strict);
  const urls = [
    strict,
    keeping("/"),
    keeping("!'()*"),
    keeping("!'()*#$&+,/:;=?@"),
    keeping("*").replaceAll("~", "%7E"),
  ]
    .flatMap((text) => [text, text.replaceAll("%20", "+")])
    .flatMap((text) => [text, text.replace(/%../g, (escape) => escape.toLowerCase())]);

  // A server may have read the bytes as UTF-8 or as Latin-1.
  const jsons = [fromUtf8(fromLatin1(value)), value].flatMap((text) => {
    const plain = JSON.stringify(text).slice(1, -1);
    const escaping = (chars: RegExp, digits = (hex: string): string => hex): string =>
      plain.replace(chars, (char) => `\\u${digits(char.charCodeAt(0).toString(16).padStart(4, "0"))}`);
    return [
      plain,
      escaping(/[^\0-\x7e]/g), // Python, PHP
      escaping(/[<>&]/g), // Go
      escaping(/[<>&=']/g), // Gson
      escaping(/[^\0-\x7e]|[<>&+'`]/g, (hex) => hex.toUpperCase()), // .NET
    ].flatMap((json) => [json, json.replaceAll("/", "\\/")]).map((json) => toLatin1(utf8(json)));
  });
  return [value, ...urls, ...jsons];
}
