// HTTP Basic authentication (RFC 7617).

import { toLatin1, utf8 } from "../base/bytes.ts";
import { makeField } from "../http/fields.ts";
import { SecretError } from "../secrets/secret.ts";
import type { AuthOf, Injection } from "./auth_type.ts";
import { type Placement, requireOneLine } from "./fixed.ts";

/** The secret as the password. */
export const basic: Placement<AuthOf<"basic">> = ({ username }, secret) => {
  requireOneLine(secret);
  return asBasic(secret, `${toLatin1(utf8(username))}:${secret}`);
};

/** The secret as the user name. */
export const basicUser: Placement<AuthOf<"basic_user">> = ({ password = "" }, secret) => {
  requireOneLine(secret);
  if (secret.includes(":")) {
    throw new SecretError("the secret holds a colon, which a Basic user name cannot", "Store only the key itself.");
  }
  return asBasic(secret, `${secret}:${toLatin1(utf8(password))}`);
};

function asBasic(secret: string, pair: string): Injection {
  const encoded = btoa(pair);
  return { fields: [makeField("Authorization", `Basic ${encoded}`)], masked: [[secret, encoded]] };
}
