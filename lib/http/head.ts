// The start line and fields of an HTTP/1.x message (RFC 9112). Text holds one character per byte.

import { toLatin1 } from "../base/bytes.ts";
import { WireFormatError } from "./errors.ts";
import { type Field, valueOf } from "./fields.ts";

export const MAX_HEAD = 64 * 1024;
const MAX_FIELDS = 256;
export const [LF, CR] = [0x0a, 0x0d];

export const TOKEN = "[!#$%&'*+.^_`|~0-9A-Za-z-]+";
export const FIELD_LINE = new RegExp(`^${TOKEN}:[\\t\\x20-\\x7e\\x80-\\xff]*$`);
const REQUEST_LINE = new RegExp(`^(${TOKEN}) ([\\x21\\x22\\x24-\\x7e\\x80-\\xff]+) HTTP/(\\d\\.\\d)$`);

export interface RequestHead {
  readonly method: string;
  readonly target: string;
  readonly version: "1.0" | "1.1";
  readonly fields: readonly Field[];
}

export interface ResponseHead {
  readonly statusLine: string;
  readonly status: number;
  readonly version: "1.0" | "1.1";
  readonly fields: readonly Field[];
  /** All of it as it came. Undefined if it had to be repaired: then what follows it is not to be relied on. */
  readonly text: string | undefined;
}

/** Finds the end of a request's head in input that grows between calls, looking at each byte once. */
export class HeadScanner {
  #scanned = 0;
  #started = false;

  /** The length of the head that `input` starts with, or 0 if it is not all there yet. */
  scan(input: Uint8Array): number {
    const end = Math.min(input.length, MAX_HEAD);
    for (let i = this.#scanned; i < end; i++) {
      const byte = input[i]!;
      if (byte >= 0x20) {
        this.#started = true;
      } else if (byte === LF) {
        if (input[i - 1] !== CR) throw new WireFormatError("a line ends in LF without CR");
        if (this.#started && input[i - 2] === LF) {
          this.#scanned = 0;
          this.#started = false;
          return i + 1;
        }
      } else if (byte !== CR && byte !== 0x09) {
        throw new WireFormatError("the head holds a control character");
      }
    }
    if (end === MAX_HEAD) throw new WireFormatError("the head is over 64 KiB", 431);
    this.#scanned = end;
    return 0;
  }
}

/** Parses a whole head, as measured by `HeadScanner`. */
export function parseRequestHead(head: Uint8Array): RequestHead {
  const lines = splitLines(head);
  const parts = REQUEST_LINE.exec(lines[0]!);
  if (!parts) throw new WireFormatError("the request line is malformed");
  const version = parts[3];
  if (version !== "1.1" && version !== "1.0") throw new WireFormatError("only HTTP/1.0 and 1.1 are supported", 505);
  return { method: parts[1]!, target: parts[2]!, version, fields: parseFields(lines) };
}

export function parseField(line: string): Field {
  if (!FIELD_LINE.test(line)) {
    throw new WireFormatError(/^[ \t]/.test(line) ? "a field is folded over lines" : "a field is malformed");
  }
  return splitField(line);
}

/** Whether a request has no effect, so that sending it needlessly or twice does no harm (RFC 9110, section 9.2.1). */
export function isSafe(method: string): boolean {
  return method === "GET" || method === "HEAD" || method === "OPTIONS";
}

/** Whether a field says where the body ends. */
export function isFraming({ name }: Field): boolean {
  return name === "content-length" || name === "transfer-encoding";
}

/** Takes apart a line that fits `FIELD_LINE`. */
export function splitField(line: string): Field {
  const colon = line.indexOf(":");
  let [start, end] = [colon + 1, line.length];
  while (start < end && line.charCodeAt(start) <= 0x20) start++;
  while (start < end && line.charCodeAt(end - 1) <= 0x20) end--;
  return { name: line.slice(0, colon).toLowerCase(), value: line.slice(start, end), line };
}

function splitLines(head: Uint8Array): string[] {
  // Empty lines before the start line are passed over (RFC 9112, section 2.2).
  let start = 0;
  while (head[start] === CR && head[start + 1] === LF) start += 2;
  return toLatin1(head.subarray(start, -4)).split("\r\n");
}

function parseFields(lines: readonly string[]): Field[] {
  const fields: Field[] = [];
  for (let i = 1; i < lines.length; i++) {
    const field = parseField(lines[i]!);
    // Node's parser takes the tab for part of the value.
    if (isFraming(field) && /\t *$/.test(lines[i]!)) throw new WireFormatError("a framing field ends in a tab");
    addRequestField(fields, field);
  }
  return fields;
}

/** Adds to the fields of a request, in any version of HTTP. Throws if there are too many, or two lengths. */
export function addRequestField<Each extends Field>(fields: Each[], field: Each): void {
  const length = field.name === "content-length" ? valueOf(fields, field.name) : undefined;
  // An equal repeat may be dropped (RFC 9110, section 8.6); not every peer would take it.
  if (length === field.value) return;
  if (length !== undefined) throw new WireFormatError("the Content-Length fields differ");
  if (fields.push(field) > MAX_FIELDS) throw new WireFormatError("the head has over 256 fields", 431);
}

/** The fields as lines, each as it was sent. */
export function formatFields(fields: readonly Field[]): string {
  let text = "";
  for (const { name, value, line } of fields) text += (line ?? `${name}: ${value}`) + "\r\n";
  return text;
}
