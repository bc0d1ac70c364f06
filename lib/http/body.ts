// Where a message's body ends (RFC 9112, sections 6 and 7).

import { toLatin1 } from "../base/bytes.ts";
import { WireFormatError } from "./errors.ts";
import { type Field, listOf, valueOf } from "./fields.ts";
import { CR, LF, MAX_HEAD, parseField, type RequestHead, type ResponseHead, TOKEN } from "./head.ts";

const MAX_SIZE_LINE = 4096;
const QUOTED = '"(?:[\\t !\\x23-\\x5b\\x5d-\\x7e\\x80-\\xff]|\\\\[\\t\\x20-\\x7e\\x80-\\xff])*"';
const SIZE_LINE = new RegExp(`^(0*[0-9A-Fa-f]{1,13})(?:;${TOKEN}(?:=(?:${TOKEN}|${QUOTED}))?)*$`);

/** A length in bytes, chunks, or everything up to the close. */
export type Framing = number | "chunked" | "close";

export function requestFraming(request: RequestHead): Framing {
  return declaredFraming(request) ?? 0;
}

export function responseFraming(response: ResponseHead, method: string): Framing {
  const declared = declaredFraming(response);
  const { status } = response;
  return method === "HEAD" || status < 200 || status === 204 || status === 304 ? 0 : declared ?? "close";
}

function declaredFraming({ version, fields }: RequestHead | ResponseHead): Framing | undefined {
  const length = valueOf(fields, "content-length");
  const coding = valueOf(fields, "transfer-encoding");
  if (coding === undefined) {
    if (length === undefined) return undefined;
    if (!/^\d{1,15}$/.test(length)) throw new WireFormatError("Content-Length is not a number");
    return Number(length);
  }
  if (length !== undefined) throw new WireFormatError("both Content-Length and Transfer-Encoding are set");
  if (version === "1.0") throw new WireFormatError("HTTP/1.0 has no Transfer-Encoding");
  if (coding.toLowerCase() !== "chunked" || listOf(fields, "transfer-encoding").length !== 1) {
    throw new WireFormatError('Transfer-Encoding is not just "chunked"');
  }
  return "chunked";
}

/** What one call of `BodyScanner.scan` found. Spans are flat pairs of start and end offsets into its input. */
export interface Scan {
  /** How many bytes of the input belong to the body and have been checked. */
  readonly length: number;
  /** The spans that are content rather than framing. */
  readonly content: readonly number[];
  /** The spans that are whole chunk extensions or trailer lines. */
  readonly notes: readonly number[];
}

const NO_SPANS: readonly number[] = [];

/** Checks a body as it passes, without copying or changing it. */
export class BodyScanner {
  readonly framing: Framing;
  /** The trailers seen so far. */
  readonly trailers: Field[] = [];
  #state: "content" | "content end" | "size" | "trailer" | "done";
  #remaining: number;
  #trailerBytes = 0;

  constructor(framing: Framing) {
    this.framing = framing;
    this.#state = framing === "chunked" ? "size" : framing === 0 ? "done" : "content";
    this.#remaining = typeof framing === "number" ? framing : Infinity;
  }

  get done(): boolean {
    return this.#state === "done";
  }

  /** Takes as much of the input as it can. Give it what it leaves again, with more after it. */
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
    let at = 0;
    while (at < input.length && this.#state !== "done") {
      if (this.#state === "content") {
        const count = Math.min(this.#remaining, input.length - at);
        content.push(at, at += count);
        this.#remaining -= count;
        if (this.#remaining === 0) this.#state = "content end";
        continue;
      }
      const end = this.#lineEnd(input, at);
      if (end < 0) break;
      const line = toLatin1(input.subarray(at, end));
      if (this.#state === "content end") this.#state = "size";
      else if (this.#state === "size") notes.push(at + this.#readSize(line), end);
      else notes.push(at, at + this.#readTrailer(line));
      at = end + 2;
    }
    return { length: at, content, notes };
  }

  /** Where the CRLF of the line at `start` is, or -1 if it has not come yet. */
  #lineEnd(input: Uint8Array, start: number): number {
    const state = this.#state;
    const limit = state === "size" ? MAX_SIZE_LINE : state === "trailer" ? MAX_HEAD - this.#trailerBytes : 2;
    const lf = input.subarray(start, start + limit).indexOf(LF);
    if (lf < 0 && input.length - start < limit) return -1;
    if (lf < 1 || input[start + lf - 1] !== CR) throw new WireFormatError("a chunk's framing is malformed or too long");
    return start + lf - 1;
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
    if (field.name === "content-length" || field.name === "transfer-encoding") {
      throw new WireFormatError("a trailer holds a framing field");
    }
    this.trailers.push(field);
    this.#trailerBytes += line.length + 2;
    return line.length;
  }
}
