import { findInPath } from "../config/auth_position.ts";
import { pathOf, percentEncode } from "../http/target.ts";
import { readPath } from "../policy/path_rule.ts";
import { Refusal } from "../policy/refusal.ts";
import type { AuthOf } from "./auth_type.ts";
import type { Placement } from "./fixed.ts";

/** The secret inside one segment of the path. A path that does not begin as the template does gets no secret. */
export const path: Placement<AuthOf<"path">> = ({ template }, secret) => {
  // A segment may hold these two as they are (RFC 3986, section 3.3), and Telegram's keys have a colon.
  const encoded = percentEncode(secret).replaceAll("%3A", ":").replaceAll("%40", "@");
  const retarget = (target: string): string => {
    const place = findInPath(template, target);
    if (!place) return target;
    if (!readPath(pathOf(target))) {
      const cause = "the path has dot segments, which could take the key elsewhere";
      throw new Refusal("denied", cause, "Send the path in its plain form.");
    }
    return target.slice(0, place[0]) + encoded + target.slice(place[1]);
  };
  return { retarget, masked: [[secret, encoded]] };
};
