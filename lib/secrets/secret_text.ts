import { concat, utf8 } from "../base/bytes.ts";
import { MAX_SECRET } from "./secret.ts";

const [LF, CR] = [0x0a, 0x0d];

/** How many bytes the largest secret can take as it is saved: in UTF-16, with a mark and a CRLF. */
export const MAX_SAVED_SECRET = 2 * (MAX_SECRET + 3);

/**
 * A secret in UTF-8, from text as any system saves it: UTF-8 or UTF-16, with or without a byte-order mark, and with or
 * without one final line end. Bytes that are not UTF-16 text are never recoded. It takes over `saved`, and zeroes it
 * if it makes a copy.
 */
export function secretText(saved: Uint8Array): Uint8Array {
  let bytes = fromUtf16(saved) ?? saved;
  if (bytes !== saved) saved.fill(0);
  // A marked file that PowerShell pipes on gets a second mark.
  while (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) bytes = bytes.subarray(3);
  if (bytes.at(-1) === LF) bytes = bytes.subarray(0, -1);
  // It stands alone where a shell has read a CRLF file.
  return bytes.at(-1) === CR ? bytes.subarray(0, -1) : bytes;
}

function fromUtf16(saved: Uint8Array): Uint8Array | undefined {
  const encoding = utf16Order(saved);
  if (!encoding) return undefined;
  let units = saved;
  // An odd length is the work of a tool that took the text for bytes, and added or removed a final LF.
  if (saved.length % 2 === 1) units = saved.at(-1) === LF ? saved.subarray(0, -1) : concat([saved, Uint8Array.of(LF)]);
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(units);
    const restored = units.length <= saved.length || text.endsWith("\n");
    return restored && !text.includes("\0") ? utf8(text) : undefined;
  } catch {
    return undefined;
  }
}

/** Goes by the mark, or else by the zero bytes that ASCII letters have in UTF-16. */
function utf16Order(saved: Uint8Array): "utf-16le" | "utf-16be" | undefined {
  if (saved[0] === 0xff && saved[1] === 0xfe) return "utf-16le";
  if (saved[0] === 0xfe && saved[1] === 0xff) return "utf-16be";
  if (!saved.includes(0)) return undefined;
  const zerosAt = (parity: number): number => saved.reduce((sum, byte, i) => sum + +(i % 2 === parity && !byte), 0);
  if (zerosAt(1) > saved.length / 4) return "utf-16le";
  return zerosAt(0) > saved.length / 4 ? "utf-16be" : undefined;
}
