// A user's file as text that can be written back byte for byte.

import { concat, utf8 } from "./bytes.ts";
import { CordonError } from "./errors.ts";
import { type FileChanges, ifPresent } from "./files.ts";

// A byte that is not UTF-8, as in a comment saved in a Windows code page, is held as a lone surrogate from here on.
const ESCAPES = 0xdc00;
const strict = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Undefined if there is no such file. It refuses UTF-16, which git and the agents are not known to read. */
export function readUsersText(path: string): string | undefined {
  const bytes = ifPresent(() => Deno.readFileSync(path));
  if (!bytes?.subarray(0, 4).includes(0)) return bytes && decodeUsersText(bytes);
  throw new CordonError(`${path} was left alone: it is UTF-16, not UTF-8`, "Save it as UTF-8, and run this again.");
}

export function writeUsersText(changes: FileChanges, path: string, text: string, mode?: number): void {
  changes.write(path, encodeUsersText(text), mode);
}

export function decodeUsersText(bytes: Uint8Array): string {
  const whole = decodeStrictly(bytes);
  if (whole !== undefined) return whole;
  let text = "";
  for (let at = 0; at < bytes.length;) {
    const first = bytes[at]!;
    const length = first < 0xc0 ? 1 : first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4;
    const char = decodeStrictly(bytes.subarray(at, at + length));
    text += char ?? String.fromCharCode(ESCAPES + first);
    at += char === undefined ? 1 : length;
  }
  return text;
}

export function encodeUsersText(text: string): Uint8Array {
  const parts = text.split(/([\udc80-\udcff])/u);
  return concat(parts.map((part, i) => i % 2 === 0 ? utf8(part) : Uint8Array.of(part.charCodeAt(0) - ESCAPES)));
}

export function lineEndOf(text: string): string {
  return text.includes("\r\n") ? "\r\n" : "\n";
}

/** Whether the text's last line lacks a line end. */
export function isUnended(text: string): boolean {
  return text !== "" && !text.endsWith("\n");
}

/** Adds whole lines at the end, with the text's own line ends. */
export function appendLines(text: string, lines: readonly string[]): string {
  return text + [...isUnended(text) ? [""] : [], ...lines, ""].join(lineEndOf(text));
}

/**
 * Takes out the lines that `choose` picks by index from the lines' contents. `wasUnended` says that `appendLines` had to
 * end the user's last line, which is undone if that line is last again.
 */
export function removeLines(text: string, choose: (lines: string[]) => number[], wasUnended: boolean): string {
  const mark = text.startsWith("\ufeff") ? "\ufeff" : "";
  const lines = text.slice(mark.length).split(/(?<=\n)/);
  const chosen = choose(lines.map((line) => line.trimEnd())).filter((index) => index >= 0);
  const kept = lines.filter((_, i) => !chosen.includes(i));
  const wereLast = chosen.length > 0 && chosen.every((index) => index >= kept.length);
  const rest = mark + kept.join("");
  return wasUnended && wereLast && rest.endsWith(lineEndOf(lines.at(-1)!))
    ? rest.slice(0, -lineEndOf(lines.at(-1)!).length)
    : rest;
}

function decodeStrictly(bytes: Uint8Array): string | undefined {
  try {
    return strict.decode(bytes);
  } catch {
    return undefined;
  }
}
