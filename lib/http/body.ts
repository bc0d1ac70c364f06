// Where a message's body ends (RFC 9112, sections 6 and 7).

import { concat, fromLatin1, toLatin1 } from "../base/bytes.ts";
import { WireFormatError } from "./errors.ts";
import { type Field, valueOf, valuesOf } from "./fields.ts";
import { isFraming, LF, MAX_HEAD, parseField, type RequestHead, type ResponseHead, TOKEN } from "./head.ts";
import { repairField } from "./response_head.ts";

const MAX_SIZE_LINE = 4096;
// One read can hold 20,000 lines, and checking them all in one go would hold up every other connection.
const LINES_PER_SCAN = 512;
const QUOTED = '"(?:[\\t !\\x23-\\x5b\\x5d-\\x7e\\x80-\\xff]|\\\\[\\t\\x20-\\x7e\\x80-\\xff])*"';
const SIZE_LINE = new RegExp(`^(0*[0-9A-Fa-f]{1,13})(?:;${TOKEN}(?:=(?:${TOKEN}|${QUOTED}))?)*$`);
// With a bare LF for its end, an extension could be read as going on past it, so then there may be none.
const LOOSE_SIZE_LINE = /^[ \t]*(0*[0-9A-Fa-f]{1,13})[ \t]*(?:(?:;[^\r]*)?\r)?\n$/;

/** A length in bytes, chunks, or everything up to the close. */
export type Framing = number | "chunked" | "close";

export function requestFraming(request: RequestHead): Framing {
  return declaredFraming(request) ?? 0;
}

export function responseFraming(response: ResponseHead, method: string): Framing {
  const { status } = response;
  if (method === "HEAD" || status < 200 || status === 204 || status === 304) return 0;
  return declaredFraming(response) ?? "close";
}

/** The value of a Content-Length field, if there is one. */
export function parseLength(value: string | undefined): number | undefined {
  if (value === undefined) return undefined;
  if (!/^\d{1,15}$/.test(value)) throw new WireFormatError("Content-Length is not a number");
  return Number(value);
}

function declaredFraming({ version, fields }: RequestHead | ResponseHead): Framing | undefined {
  const length = valueOf(fields, "content-length");
  const coding = valueOf(fields, "transfer-encoding");
  if (coding === undefined) return parseLength(length);
  if (length !== undefined) throw new WireFormatError("both Content-Length and Transfer-Encoding are set");
  if (version === "1.0") throw new WireFormatError("HTTP/1.0 has no Transfer-Encoding");
  if (coding.toLowerCase() !== "chunked" || valuesOf(fields, "transfer-encoding").length !== 1) {
    throw new WireFormatError('Transfer-Encoding is not just "chunked"');
  }
  return "chunked";
}

/** What one call of `BodyScanner.scan` found. Spans are flat pairs of start and end offsets. */
export interface Scan {
  /** How many bytes of the input belong to the body and have been checked. */
  readonly length: number;
  /** Those bytes in their regular form, if they were not. The spans are then offsets into these. */
  readonly repaired?: Uint8Array;
  /** The spans that are content rather than framing. */
  readonly content: readonly number[];
  /** The spans that are whole chunk extensions or trailer lines. */
  readonly notes: readonly number[];
}

const NO_SPANS: readonly number[] = [];

/** Checks a body as it passes. It copies nothing, unless it is `lenient` and has a line to repair. */
export class BodyScanner {
  readonly framing: Framing;
  /** The trailers seen so far. */
  readonly trailers: Field[] = [];
  /** Whether a line has been repaired, after which what follows on the connection is not to be relied on. */
  repaired = false;
  /** The last scan left input that it could have taken. Scan that before waiting for more. */
  paused = false;
  readonly #lenient: boolean;
  #state: "content" | "content end" | "size" | "trailer" | "done";
  #remaining: number;
  #trailerBytes = 0;

  constructor(framing: Framing, lenient: boolean = false) {
    this.#lenient = lenient;
    this.framing = framing;
    this.#state = framing === "chunked" ? "size" : framing === 0 ? "done" : "content";
    this.#remaining = typeof framing === "number" ? framing : Infinity;
  }

  get done(): boolean {
    return this.#state === "done";
  }

  /** Takes what it can of the input. Give it what it leaves again, with more after it unless it has `paused`. */
  scan(input: Uint8Array): Scan {
    if (this.framing === "chunked") return this.#scanChunks(input);
    const length = Math.min(this.#remaining, input.length);
    this.#remaining -= length;
    if (this.#remaining === 0) this.#state = "done";
    return { length, content: [0, length], notes: NO_SPANS };
  }

  /** Hears that the input has closed in good order, which ends a body that has no other framing. */
  close(): void {
    if (this.framing === "close") this.#state = "done";
  }

  #scanChunks(input: Uint8Array): Scan {
    const content: number[] = [];
    const notes: number[] = [];
    // The input up to `copied`, with repairs, which have moved all that follows by `shift`.
    const repairs: Uint8Array[] = [];
    let [at, copied, shift, lines] = [0, 0, 0, 0];
    this.paused = false;
    while (at < input.length && this.#state !== "done") {
      const start = at + shift;
      if (this.#state === "content") {
        const count = Math.min(this.#remaining, input.length - at);
        content.push(start, start + count);
        at += count;
        this.#remaining -= count;
        if (this.#remaining === 0) this.#state = "content end";
        continue;
      }
      this.paused = ++lines > LINES_PER_SCAN;
      const end = this.paused ? -1 : this.#lineEnd(input, at);
      if (end < 0) break;
      const sent = toLatin1(input.subarray(at, end));
      const regular = this.#lenient ? this.#repair(sent) : sent;
      if (regular !== sent) {
        repairs.push(input.subarray(copied, at), fromLatin1(regular));
        shift += regular.length - sent.length;
        copied = end;
        this.repaired = true;
      }
      at = end;
      if (this.#state === "trailer") this.#trailerBytes += sent.length;
      if (regular === "") continue;
      if (!regular.endsWith("\r\n")) throw malformed();
      const line = regular.slice(0, -2);
      if (this.#state === "content end") this.#state = "size";
      else if (this.#state === "size") notes.push(start + this.#readSize(line), start + line.length);
      else notes.push(start, start + this.#readTrailer(line));
    }
    const repaired = repairs.length > 0 ? concat([...repairs, input.subarray(copied, at)]) : undefined;
    return { length: at, content, notes, repaired };
  }

  /** Where the line at `start` ends, past its LF; or -1 if that has not come yet. */
  #lineEnd(input: Uint8Array, start: number): number {
    const state = this.#state;
    const limit = state === "size" ? MAX_SIZE_LINE : state === "trailer" ? MAX_HEAD - this.#trailerBytes : 2;
    const lf = input.subarray(start, start + limit).indexOf(LF);
    if (lf >= 0) return start + lf + 1;
    if (input.length - start < limit) return -1;
    throw malformed();
  }

  /** The regular form of a line that has only one meaning, or nothing for a trailer to drop. Any other stays as it is. */
  #repair(sent: string): string {
    const crlf = sent.endsWith("\r\n");
    const line = sent.slice(0, crlf ? -2 : -1);
    if (this.#state === "size") return crlf && SIZE_LINE.test(line) ? sent : sent.replace(LOOSE_SIZE_LINE, "$1\r\n");
    if (line === "") return "\r\n";
    if (this.#state === "content end") return sent;
    const field = repairField(line);
    return field && !isFraming(field) ? `${field.line}\r\n` : "";
  }

  /** Gives the number of digits. */
  #readSize(line: string): number {
    const digits = SIZE_LINE.exec(line)?.[1];
    if (digits === undefined) throw new WireFormatError("a chunk size is malformed");
    this.#remaining = parseInt(digits, 16);
    this.#state = this.#remaining === 0 ? "trailer" : "content";
    return digits.length;
  }

  /** Gives the line's length. */
  #readTrailer(line: string): number {
    if (line === "") {
      this.#state = "done";
      return 0;
    }
    const field = parseField(line);
    if (isFraming(field)) throw new WireFormatError("a trailer holds a framing field");
    this.trailers.push(field);
    return line.length;
  }
}

function malformed(): WireFormatError {
  return new WireFormatError("a chunk's framing is malformed or too long");
}
