// A client that asks a route's token_url for a token, with the dummy as its secret, gets the dummy as its token.

import { fromUtf8 } from "../base/bytes.ts";
import { isDummy, PLACEHOLDER } from "../config/placeholder.ts";
import { isTable } from "../config/schema.ts";
import { type Field, valuesOf } from "../http/fields.ts";
import { claimsOf } from "../http/jwt_claims.ts";

export const MAX_TOKEN_REQUEST = 1 << 20;

/** Whether a JWT was signed with the dummy key file, whose account is named for the dummy. */
export function isDummyJwt(jwt: string): boolean {
  const { iss } = claimsOf(jwt);
  return typeof iss === "string" && iss.startsWith(`${PLACEHOLDER}@`);
}

/** The answer to a token request that has the dummy where a secret belongs. Undefined for any other. */
export function dummyTokenFor({ fields, body }: { fields: readonly Field[]; body?: Uint8Array }): object | undefined {
  const { client_secret, refresh_token, assertion } = parametersOf(body ? fromUtf8(body) : "");
  const secrets = [client_secret, refresh_token, ...valuesOf(fields, "authorization").map(basicPassword)];
  if (!secrets.some(isDummy) && !(typeof assertion === "string" && isDummyJwt(assertion))) return undefined;
  // A client may store the refresh token that it is given, so a real one of its own is never displaced.
  const again = isDummy(refresh_token) ? { refresh_token } : {};
  return { access_token: PLACEHOLDER, token_type: "Bearer", expires_in: 3600, ...again };
}

function parametersOf(body: string): Readonly<Record<string, unknown>> {
  try {
    const json: unknown = JSON.parse(body);
    return isTable(json) ? json : {};
  } catch {
    return Object.fromEntries(new URLSearchParams(body));
  }
}

function basicPassword(authorization: string): string | undefined {
  try {
    return decodeURIComponent(atob(/^basic +(.*)/i.exec(authorization)![1]!).replace(/^[^:]*:/, ""));
  } catch {
    return undefined;
  }
}
