import type { Transform } from "node:stream";
import { concat } from "../base/bytes.ts";

const CODINGS = new Set(["gzip", "x-gzip", "deflate", "br", "identity"]);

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
 * Decodes a stream, giving out each piece as soon as its input allows. It uses node:zlib because that stops when the
 * reader does, where `DecompressionStream` inflates a whole input chunk at once, however large the result.
 */
export async function* decode(input: AsyncIterable<Uint8Array>, coding: string): AsyncGenerator<Uint8Array> {
  const pieces = input[Symbol.asyncIterator]();
  const first = await pieces.next();
  if (first.done) return;
  const decoder = await createDecoder(coding, first.value[0]!);
  const feed = async (): Promise<void> => {
    for (let next: IteratorResult<Uint8Array> = first; !next.done && !decoder.destroyed; next = await pieces.next()) {
      // A copy, since the input's buffer is reused.
      const piece = concat([next.value]);
      await new Promise((resolve) => decoder.write(piece, resolve));
    }
    decoder.end();
  };
  feed().catch((error) => decoder.destroy(error));
  yield* decoder;
}

async function createDecoder(coding: string, firstByte: number): Promise<Transform> {
  const zlib = await import("node:zlib");
  if (coding === "br") return zlib.createBrotliDecompress();
  if (coding !== "deflate") return zlib.createGunzip();
  // Some servers leave out the zlib wrapper that RFC 9110 asks for.
  return (firstByte & 0x8f) === 0x08 ? zlib.createInflate() : zlib.createInflateRaw();
}
