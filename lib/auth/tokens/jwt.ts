import type { Buffer } from "node:buffer";
import type { KeyObject } from "node:crypto";
import { utf8 } from "../../base/bytes.ts";
import { nodeCrypto } from "../node_crypto.ts";

/** The RSA key in a PEM text, in PKCS #1 or #8. Undefined if it holds none. */
export function readRsaKey(pem: string): KeyObject | undefined {
  // Password managers and .env files turn a key's line breaks into spaces, or into a backslash and an n.
  const [, rsa, body] = /-----BEGIN (RSA )?PRIVATE KEY-----([^-]+)-----END /.exec(pem) ?? [];
  if (body === undefined) return undefined;
  try {
    const der = Uint8Array.fromBase64(body.replace(/\\[rn]|\s/g, "")) as Buffer;
    const key = nodeCrypto().createPrivateKey({ key: der, format: "der", type: rsa ? "pkcs1" : "pkcs8" });
    return key.asymmetricKeyType === "rsa" ? key : undefined;
  } catch {
    return undefined;
  }
}

/** An RS256 JWT that is good for `seconds`. It is dated a minute back, in case our clock is ahead of the server's. */
export function signJwt(
  claims: object,
  { key, kid, seconds }: { key: KeyObject; kid?: string; seconds: number },
): string {
  const iat = Math.floor(Date.now() / 1000) - 60;
  const signed = [{ alg: "RS256", typ: "JWT", kid }, { ...claims, iat, exp: iat + seconds }]
    .map((part) => base64url(utf8(JSON.stringify(part)))).join(".");
  return `${signed}.${base64url(nodeCrypto().sign("sha256", utf8(signed), key))}`;
}

function base64url(bytes: Uint8Array): string {
  return bytes.toBase64({ alphabet: "base64url", omitPadding: true });
}
