import type { Transform } from "node:stream";
import type { Zlib } from "node:zlib";
import { concat } from "../base/bytes.ts";
import { pace } from "../net/pace.ts";
import { type Field, listOf } from "./fields.ts";

const CODINGS = new Set(["gzip", "x-gzip", "deflate", "br", "identity"]);

// What servers and object stores put in Content-Encoding for a body that is not encoded at all: a word for "no", a way
// of sending, a character set or a type of text.
const NO_CODING = new RegExp(
  String.raw`^"?(?:identity|none|null|false|binary|[78]bit|(?:aws-)?chunked|plain|text(?:/[\w.+-]+)?|` +
    String.raw`application/(?:json|xml)|(?:charset=)?(?:utf-?8|(?:us-)?ascii|iso-8859-\d+|latin-?1|windows-125\d))"?$`,
);

// Google's and Amazon's libraries, among others, fail a download whose bytes do not fit these.
const OF_ENCODED_BYTES = new RegExp(
  String.raw`^(?:content-encoding|content-length|accept-ranges|(?:content-|repr-)?digest|x-goog-hash)$|` +
    String.raw`^x-goog-stored-content-length$|(?:^|-)(?:checksum|crc\d+\w*|content-(?:md5|sha-?\d+))(?:-|$)`,
);

/** The codings to undo, outermost first. */
export function codingsOf(fields: readonly Field[]): string[] {
  return listOf(fields, "content-encoding").filter((coding) => !NO_CODING.test(coding)).reverse();
}

/** gRPC and Connect compress each message by itself, and agree on that in fields of their own. */
export function offersMessageCoding({ name }: Field): boolean {
  return name === "grpc-accept-encoding" || name === "connect-accept-encoding";
}

/** Whether a reply's field says that its messages are compressed. */
export function namesMessageCoding({ name, value }: Field): boolean {
  return (name === "grpc-encoding" || name === "connect-content-encoding") && !/^(?:identity)?$/i.test(value);
}

/** Whether a field, such as a length or a checksum, is true of a body's encoded bytes and not of the decoded ones. */
export function describesEncodedBytes({ name }: Field): boolean {
  return OF_ENCODED_BYTES.test(name);
}

export function canDecode(coding: string): boolean {
  return CODINGS.has(coding);
}

/** An Accept-Encoding value with only the codings that `decode` knows. */
export function decodableOnly(acceptEncoding: string): string {
  const offers = acceptEncoding.split(",");
  const kept = offers.filter((offer) => canDecode(offer.split(";")[0]!.trim().toLowerCase()));
  return kept.length === offers.length ? acceptEncoding : kept.join(",").trim() || "identity";
}

/**
 * Decodes a stream, giving out each piece as soon as its input allows, until it ends or is `abandoned`. It uses
 * node:zlib because that stops when the reader does, where `DecompressionStream` inflates a whole input chunk at once.
 */
export async function* decode(
  input: AsyncIterable<Uint8Array>,
  coding: string,
  abandoned: () => boolean,
): AsyncGenerator<Uint8Array> {
  const pieces = input[Symbol.asyncIterator]();
  const first = await pieces.next();
  if (first.done) return;
  const decoder = await createDecoder(coding, first.value[0]!);
  const write = (piece: Uint8Array): Promise<unknown> => new Promise((resolve) => decoder.write(piece, resolve));
  const feed = async (): Promise<void> => {
    for (let next: IteratorResult<Uint8Array> = first; !next.done && !decoder.destroyed; next = await pieces.next()) {
      // A copy, since the input's buffer is reused.
      await write(concat([next.value]));
      // Deno's zlib never yields, so input that decodes to nothing would hold up every other connection.
      await pace();
      if (abandoned()) throw new Error("the body is no longer wanted");
    }
    if (coding === "br") {
      // Deno's brotli takes an early end for a proper one. A stream that is complete accepts no more input.
      const consumed = decoder.bytesWritten;
      await write(new Uint8Array(1));
      if (decoder.bytesWritten > consumed) throw new Error("the brotli stream is cut short");
    }
    decoder.end();
  };
  feed().catch((error) => decoder.destroy(error));
  yield* decoder;
}

async function createDecoder(coding: string, firstByte: number): Promise<Transform & Zlib> {
  const zlib = await import("node:zlib");
  if (coding === "br") return zlib.createBrotliDecompress();
  if (coding !== "deflate") return zlib.createGunzip();
  // Some servers leave out the zlib wrapper that RFC 9110 asks for.
  return (firstByte & 0x8f) === 0x08 ? zlib.createInflate() : zlib.createInflateRaw();
}
