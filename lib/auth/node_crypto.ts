import type * as Crypto from "node:crypto";

let loaded: typeof Crypto | undefined;

/** Loaded on first use, so that a proxy that signs nothing does not wait for it at start. */
export function nodeCrypto(): typeof Crypto {
  return loaded ??= process.getBuiltinModule("node:crypto");
}
