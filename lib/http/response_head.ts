// The head of a reply. Old servers bend RFC 9112 in ways that every client puts up with. Where such a head has only one
// meaning it is repaired, so that the client is given the very message that Cordon framed and searched.

import { toLatin1 } from "../base/bytes.ts";
import { WireFormatError } from "./errors.ts";
import { type Field, listOf, makeField, trimSpaces } from "./fields.ts";
import { CR, FIELD_LINE, isFraming, LF, MAX_HEAD, parseField, type ResponseHead, splitField, TOKEN } from "./head.ts";

const REST_OF_LINE = String.raw`[\t\x20-\x7e\x80-\xff]*`;
const REGULAR_HEAD = new RegExp(
  String.raw`^HTTP/1\.[01] [1-9]\d\d(?: ${REST_OF_LINE})?\r\n(?:${TOKEN}:${REST_OF_LINE}\r\n)*\r\n$`,
);
// Some gateways write the version that they were answered in.
const LOOSE_STATUS_LINE = /^HTTP\/(1\.[01]|2(?:\.0)?)[ \t]+([1-9]\d\d)(?!\d)[ \t]*(.*)$/is;
const CONTROLS = /[\0-\x08\n-\x1f\x7f]/;
/** A line that may be meant to say how the body is framed or encoded. A repair that lost it would hide an echo. */
const DESCRIBES_BODY =
  /^\W*(?:(?:content[\W_]*length|transfer[\W_]*encoding)\W|content[\W_]*encoding(?:[ \t]*:|[^\w,]+\w))/i;

/** Finds the end of a reply's head, whose lines may end in a bare LF, looking at each byte once. */
export class ResponseHeadScanner {
  #scanned = 0;
  #started = false;

  /** The length of the head that `input` starts with, or 0 if it is not all there yet. */
  scan(input: Uint8Array): number {
    const end = Math.min(input.length, MAX_HEAD);
    for (let i = this.#scanned; i < end; i++) {
      const byte = input[i]!;
      if (byte === LF) {
        if (!this.#started || (input[i - 1] !== LF && (input[i - 1] !== CR || input[i - 2] !== LF))) continue;
        this.#scanned = 0;
        this.#started = false;
        return i + 1;
      }
      if (byte === 0) throw new WireFormatError("the head holds a NUL");
      if (this.#started || byte === CR) continue;
      // Some other protocol might never send an empty line.
      if ((byte | 0x20) !== 0x68) throw new WireFormatError("the status line is malformed");
      this.#started = true;
    }
    if (end === MAX_HEAD) throw new WireFormatError("the head is over 64 KiB");
    this.#scanned = end;
    return 0;
  }
}

/** Parses a whole head, as measured by `ResponseHeadScanner`. */
export function parseResponseHead(head: Uint8Array): ResponseHead {
  const text = toLatin1(head);
  return regularHead(text) ?? repairedHead(text);
}

/** A field line in its regular form; undefined for one that names no field, which no client would read as one. */
export function repairField(line: string): Field | undefined {
  const mended = withoutControls(line).replace(/^([^ \t:]+)[ \t]+:/, "$1:");
  if (FIELD_LINE.test(mended)) return parseField(mended);
  requireNothingLost([line]);
  return undefined;
}

/** Some clients take a control character, such as a bare CR, for the end of a line. */
function withoutControls(line: string): string {
  const parts = line.split(CONTROLS);
  requireNothingLost(parts.slice(1));
  return parts.join(" ");
}

/** Refuses a reply in which such lines are about to be dropped, or joined to others. */
function requireNothingLost(lines: readonly string[]): void {
  if (lines.some((line) => DESCRIBES_BODY.test(line))) {
    throw new WireFormatError("a field that frames or encodes the body is malformed");
  }
}

function regularHead(text: string): ResponseHead | undefined {
  if (!REGULAR_HEAD.test(text)) return undefined;
  const firstEnd = text.indexOf("\r");
  const fields: Field[] = [];
  let framed = false;
  for (let start = firstEnd + 2, end; (end = text.indexOf("\r", start)) > start; start = end + 2) {
    const field = splitField(text.slice(start, end));
    if (isFraming(field)) {
      if (framed || !(field.name === "content-length" ? /^\d{1,15}$/ : /^chunked$/i).test(field.value)) {
        return undefined;
      }
      framed = true;
    }
    fields.push(field);
  }
  return headOf(text.slice(0, firstEnd), fields, text);
}

function repairedHead(text: string): ResponseHead {
  const [first = "", ...rest] = text.split(/\r?\n/).filter(Boolean);
  const [, version, status, reason] = LOOSE_STATUS_LINE.exec(withoutControls(first)) ?? [];
  if (!version) throw new WireFormatError("the status line is malformed");
  const fields = unfolded(rest).flatMap((line) => repairField(line) ?? []);
  return headOf(`HTTP/${version === "1.0" ? "1.0" : "1.1"} ${status} ${reason}`, withSingleFraming(fields));
}

function headOf(statusLine: string, fields: readonly Field[], text?: string): ResponseHead {
  const version = statusLine[7] === "1" ? "1.1" : "1.0";
  return { statusLine, status: Number(statusLine.slice(9, 12)), version, fields, text };
}

/** Joins each line that starts with white space to the one before it (RFC 9112, section 5.2). */
function unfolded(lines: readonly string[]): string[] {
  const joined: string[] = [];
  for (const line of lines) {
    const continues = /^[ \t]/.test(line);
    // Some clients would take it for a field of its own.
    if (continues) requireNothingLost([line]);
    joined.push(continues && joined.length > 0 ? `${joined.pop()} ${trimSpaces(line)}` : line);
  }
  return joined;
}

/** Drops repeats of one length or coding, and a coding that changes nothing, such as RFC 2616's `identity`. */
function withSingleFraming(fields: readonly Field[]): Field[] {
  const lengths = new Set(listOf(fields, "content-length").map((length) => length.replace(/^\+?0*(?=\d)/, "")));
  if (lengths.size > 1) throw new WireFormatError("the Content-Length fields differ");
  const codings = new Set(listOf(fields, "transfer-encoding").filter((coding) => !/^(?:identity|none)$/.test(coding)));
  const pending = new Map([["content-length", [...lengths].join()], ["transfer-encoding", [...codings].join(", ")]]);
  return fields.flatMap((field) => {
    const value = pending.get(field.name);
    if (value === undefined) return field;
    pending.set(field.name, "");
    return value === "" ? [] : makeField(field.line!.slice(0, field.name.length), value);
  });
}
