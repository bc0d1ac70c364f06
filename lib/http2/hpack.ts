// Header compression (RFC 7541). Text holds one character per byte.

import { EMPTY, toLatin1 } from "../base/bytes.ts";
import type { Field } from "../http/fields.ts";
import { CODE, ConnectionError } from "./errors.ts";
import { decodeHuffman } from "./huffman.ts";

/** The most that a block may decode to, counted as HTTP/2 does: 32 bytes for each field besides its text. */
export const MAX_HEADER_LIST = 64 * 1024;
/** The protocol's default, which Cordon never offers to change. */
const MAX_TABLE = 4096;
const FIELD_OVERHEAD = 32;

/** A field that may be marked as fit for a compression table. Any other, such as a credential, is sent as unfit. */
export interface PackedField extends Field {
  readonly indexable?: boolean;
}

const STATIC_TABLE: readonly PackedField[] = (
  ":authority|:method=GET|:method=POST|:path=/|:path=/index.html|:scheme=http|:scheme=https|:status=200|" +
  ":status=204|:status=206|:status=304|:status=400|:status=404|:status=500|accept-charset|" +
  "accept-encoding=gzip, deflate|accept-language|accept-ranges|accept|access-control-allow-origin|age|allow|" +
  "authorization|cache-control|content-disposition|content-encoding|content-language|content-length|" +
  "content-location|content-range|content-type|cookie|date|etag|expect|expires|from|host|if-match|" +
  "if-modified-since|if-none-match|if-range|if-unmodified-since|last-modified|link|location|max-forwards|" +
  "proxy-authenticate|proxy-authorization|range|referer|refresh|retry-after|server|set-cookie|" +
  "strict-transport-security|transfer-encoding|user-agent|vary|via|www-authenticate"
).split("|").map((entry) => ({ name: entry.split("=")[0]!, value: entry.split("=")[1] ?? "", indexable: true }));
const STATIC_NAMES = new Map(STATIC_TABLE.map(({ name }, i) => [name, i + 1]));

export function sizeOfList(fields: readonly Field[]): number {
  return fields.reduce((sum, field) => sum + sizeOf(field), 0);
}

/** The size of a field, as both limits count it. */
function sizeOf({ name, value }: Field): number {
  return name.length + value.length + FIELD_OVERHEAD;
}

/** Decodes the blocks of one direction of one connection. It must see them all, in order. */
export class HpackDecoder {
  /** Newest first. */
  readonly #table: PackedField[] = [];
  #tableSize = 0;
  #tableLimit = MAX_TABLE;
  #input: Uint8Array = EMPTY;
  #at = 0;

  /** Throws a `ConnectionError`, after which the decoder is of no more use. */
  decode(block: Uint8Array): PackedField[] {
    const fields: PackedField[] = [];
    this.#input = block;
    this.#at = 0;
    for (let size = 0; this.#at < block.length;) {
      const byte = block[this.#at]!;
      if (byte >> 5 === 1) {
        this.#tableLimit = this.#integer(5);
        if (fields.length > 0 || this.#tableLimit > MAX_TABLE) {
          throw malformed("a table size is misplaced or too large");
        }
        this.#evict();
        continue;
      }
      const field = byte >= 0x80 ? this.#entry(this.#integer(7)) : this.#literal(byte);
      if ((size += sizeOf(field)) > MAX_HEADER_LIST) {
        throw new ConnectionError(CODE.enhanceYourCalm, "the headers decode to over 64 KiB");
      }
      fields.push(field);
    }
    return fields;
  }

  #literal(byte: number): PackedField {
    const indexed = byte >= 0x40;
    const index = this.#integer(indexed ? 6 : 4);
    const name = index === 0 ? this.#string() : this.#entry(index).name;
    const field = { name, value: this.#string(), indexable: byte >> 4 !== 1 };
    if (indexed) {
      this.#table.unshift(field);
      this.#tableSize += sizeOf(field);
      this.#evict();
    }
    return field;
  }

  #entry(index: number): PackedField {
    const entry = index > STATIC_TABLE.length ? this.#table[index - STATIC_TABLE.length - 1] : STATIC_TABLE[index - 1];
    if (!entry) throw malformed("an index is not in the table");
    return entry;
  }

  #evict(): void {
    while (this.#tableSize > this.#tableLimit) this.#tableSize -= sizeOf(this.#table.pop()!);
  }

  #integer(prefixBits: number): number {
    const full = (1 << prefixBits) - 1;
    let value = this.#byte() & full;
    if (value < full) return value;
    for (let shift = 0; shift <= 21; shift += 7) {
      const byte = this.#byte();
      value += (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
    throw malformed("a number is too large");
  }

  #string(): string {
    const compressed = (this.#input[this.#at] ?? 0) >= 0x80;
    const length = this.#integer(7);
    if (this.#at + length > this.#input.length) throw malformed("it is cut short");
    const bytes = this.#input.subarray(this.#at, this.#at += length);
    const text = compressed ? decodeHuffman(bytes) : toLatin1(bytes);
    if (text === undefined) throw malformed("a Huffman string is invalid");
    return text;
  }

  #byte(): number {
    if (this.#at >= this.#input.length) throw malformed("it is cut short");
    return this.#input[this.#at++]!;
  }
}

/** Says that no table is used, which suits whatever size a peer allows. It opens a connection's first block. */
export const NO_TABLE = "\x20";

/** Encodes as plain literals. Having no state, it cannot leak a secret through the size of a block. */
export function encodeFields(fields: readonly PackedField[]): string {
  let block = "";
  for (const { name, value, indexable } of fields) {
    const index = STATIC_NAMES.get(name) ?? 0;
    block += encodeInteger(index, 4, indexable ? 0x00 : 0x10);
    if (index === 0) block += encodeInteger(name.length, 7, 0) + name;
    block += encodeInteger(value.length, 7, 0) + value;
  }
  return block;
}

function encodeInteger(value: number, prefixBits: number, flags: number): string {
  const full = (1 << prefixBits) - 1;
  if (value < full) return String.fromCharCode(flags | value);
  let text = String.fromCharCode(flags | full);
  let rest = value - full;
  for (; rest >= 0x80; rest >>= 7) text += String.fromCharCode(rest & 0x7f | 0x80);
  return text + String.fromCharCode(rest);
}

function malformed(cause: string): ConnectionError {
  return new ConnectionError(CODE.compressionError, `a header block is malformed: ${cause}`);
}
