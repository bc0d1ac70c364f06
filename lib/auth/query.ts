import { toLatin1, utf8 } from "../base/bytes.ts";
import { pathOf, percentDecode, percentEncode } from "../http/target.ts";
import type { AuthOf } from "./auth_type.ts";
import type { Placement } from "./fixed.ts";

/** The secret as a query parameter. It takes the place of the client's first one, and any others are dropped. */
export const query: Placement<AuthOf<"query">> = ({ param }, secret) => {
  const name = toLatin1(utf8(param));
  const encoded = percentEncode(secret);
  const pair = `${percentEncode(name)}=${encoded}`;
  const isOurs = (written: string): boolean => {
    const key = written.split("=", 1)[0]!;
    return [key, key.replaceAll("+", " ")].some((form) => percentDecode(form).toLowerCase() === name.toLowerCase());
  };
  const retarget = (target: string): string => {
    const path = pathOf(target);
    const pairs = target.length > path.length + 1 ? target.slice(path.length + 1).split("&") : [];
    const first = pairs.findIndex(isOurs);
    const kept = pairs.filter((written) => !isOurs(written));
    return `${path}?${kept.toSpliced(first < 0 ? kept.length : first, 0, pair).join("&")}`;
  };
  return { retarget, masked: [[secret, encoded]] };
};
