import { makeField } from "../http/fields.ts";
import type { AuthOf } from "./auth_type.ts";
import { type Placement, requireOneLine } from "./fixed.ts";

/** The secret as a header's value, after any scheme. */
export const header: Placement<AuthOf<"header">> = ({ header_name, scheme }, secret) => {
  requireOneLine(secret);
  return { fields: [makeField(header_name, scheme ? `${scheme} ${secret}` : secret)], masked: [[secret]] };
};
