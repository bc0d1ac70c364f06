import { type AuthOf, type AuthType, requireOneLine } from "./auth_type.ts";

/** The secret as a header's value, after any scheme. */
export const header: AuthType<AuthOf<"header">> = ({ header_name, scheme }, secret) => {
  requireOneLine(secret);
  return { header: { name: header_name, value: scheme ? `${scheme} ${secret}` : secret } };
};
