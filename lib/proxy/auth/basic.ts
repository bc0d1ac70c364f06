import { toLatin1, utf8 } from "../../base/bytes.ts";
import { type AuthOf, type AuthType, requireOneLine } from "./auth_type.ts";

/** The secret as the password of HTTP Basic authentication (RFC 7617). */
export const basic: AuthType<AuthOf<"basic">> = ({ username }, secret) => {
  requireOneLine(secret);
  const encoded = btoa(`${toLatin1(utf8(username))}:${secret}`);
  return { header: { name: "Authorization", value: `Basic ${encoded}` }, encoded };
};
