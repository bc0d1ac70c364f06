// Synchronous hashes: those of Web Crypto would cost each request several turns of the event loop.

import type * as Crypto from "node:crypto";
import { fromLatin1 } from "../../base/bytes.ts";

let loaded: typeof Crypto | undefined;

/** Loaded on first use, so that a proxy with no AWS route does not wait for it. */
function nodeCrypto(): typeof Crypto {
  return loaded ??= process.getBuiltinModule("node:crypto");
}

/** The SHA-256, in hex, of bytes or of text that holds one character per byte. */
export function sha256Hex(data: Uint8Array | string): string {
  // Text is hashed as UTF-8, which for ASCII is the same and saves a copy.
  return nodeCrypto().hash("sha256", typeof data === "string" && /[^\0-\x7f]/.test(data) ? fromLatin1(data) : data);
}

/** The HMAC-SHA256 of ASCII text. */
export function hmac(key: Uint8Array | string, text: string): Uint8Array {
  return nodeCrypto().createHmac("sha256", key).update(text).digest();
}
