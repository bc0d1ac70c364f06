import { toLatin1, utf8 } from "../base/bytes.ts";
import { makeField } from "../http/fields.ts";
import type { AuthOf } from "./auth_type.ts";
import { type Placement, requireOneLine } from "./fixed.ts";

/** The secret as the password of HTTP Basic authentication (RFC 7617). */
export const basic: Placement<AuthOf<"basic">> = ({ username }, secret) => {
  requireOneLine(secret);
  const encoded = btoa(`${toLatin1(utf8(username))}:${secret}`);
  return { fields: [makeField("Authorization", `Basic ${encoded}`)], masked: [[secret, encoded]] };
};
