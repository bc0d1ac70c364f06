import { fromUtf8 } from "../base/bytes.ts";

/** What a JWT says of itself, unverified. Nothing if the text is not one. */
export function claimsOf(jwt: string): Readonly<Record<string, unknown>> {
  try {
    return Object(JSON.parse(fromUtf8(Uint8Array.fromBase64(jwt.split(".", 2)[1]!, { alphabet: "base64url" }))));
  } catch {
    return {};
  }
}
