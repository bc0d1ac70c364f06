// Synchronous hashes: those of Web Crypto would cost each request several turns of the event loop.

import { fromLatin1 } from "../../base/bytes.ts";
import { nodeCrypto } from "../node_crypto.ts";

const BLOCK = 64;

/** The SHA-256, in hex, of bytes or of text that holds one character per byte. */
export function sha256Hex(data: Uint8Array | string): string {
  // Text is hashed as UTF-8, which for ASCII is the same and saves a copy.
  return nodeCrypto().hash("sha256", typeof data === "string" && /[^\0-\x7f]/.test(data) ? fromLatin1(data) : data);
}

/** The HMAC-SHA256 of ASCII text. */
export function hmac(key: Uint8Array | string, text: string): Uint8Array {
  return nodeCrypto().createHmac("sha256", key).update(text).digest();
}

/**
 * Makes a function that gives the HMAC-SHA256 (RFC 2104), in hex, of ASCII texts of one length under a key of up to 64
 * bytes. Two plain hashes over ready buffers take a third of the time of `createHmac`, and leave no native garbage.
 */
export function repeatedHmac(key: Uint8Array, textLength: number): (text: string) => string {
  const padded = (mask: number, room: number): Uint8Array<ArrayBuffer> =>
    new Uint8Array(BLOCK + room).map((_, i) => (key[i] ?? 0) ^ mask);
  const [inner, outer] = [padded(0x36, textLength), padded(0x5c, 32)];
  const [message, innerHash] = [inner.subarray(BLOCK), outer.subarray(BLOCK)];
  return (text) => {
    fromLatin1(text, message);
    innerHash.setFromHex(sha256Hex(inner));
    return sha256Hex(outer);
  };
}
