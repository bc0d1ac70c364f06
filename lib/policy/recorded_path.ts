import { findInPath } from "../config/auth_position.ts";
import { patternsFor } from "../config/authority.ts";
import { authsOf, secretsOf } from "../config/entries.ts";
import { dummyOf, PLACEHOLDER } from "../config/placeholder.ts";
import { percentDecode } from "../http/target.ts";
import type { Operation } from "../operations/reading.ts";
import type { Policy } from "./decide.ts";

const HIDDEN = "***";

/**
 * A path as it may be written down. On a host that takes its key in the path, a client may send a real one, in a
 * request that is denied and so has no secret to compare with. So whatever could be a key is hidden, but the dummy.
 */
export function recordedPath(policy: Policy, host: string, path: string): string {
  const routes = patternsFor(host).flatMap((pattern) => policy.routes.get(pattern) ?? []).map(({ route }) => route);
  const templates = routes.flatMap(authsOf).flatMap((auth) => auth.type === "path" ? auth.template : []);
  if (templates.length === 0) return path;
  const place = templates.map((template) => findInPath(template, path)).find(Boolean);
  // Where no template fits, any segment may be the key.
  if (!place) return hideSegments(path, (segment) => segment.length >= 8);
  const sent = path.slice(...place);
  // Only a prefix from the config is shown: any other could be a real key.
  const isDummy = [PLACEHOLDER, ...routes.flatMap(secretsOf).map(dummyOf)].includes(percentDecode(sent));
  const looksLikeKey = (segment: string): boolean =>
    (segment.length >= 16 && /\d/.test(segment)) || (sent.length >= 8 && segment.includes(sent));
  return path.slice(0, place[0]) + (isDummy ? sent : HIDDEN) +
    hideSegments(path.slice(place[1]), looksLikeKey);
}

/** An operation's name as it may be written down. */
export function recordedName(policy: Policy, host: string, { name, path }: Operation): string {
  return path === undefined ? name : name.slice(0, -path.length) + recordedPath(policy, host, path);
}

function hideSegments(path: string, couldBeKey: (segment: string) => boolean): string {
  return path.replace(/[^/]+/g, (segment) => couldBeKey(segment.replaceAll(PLACEHOLDER, "")) ? HIDDEN : segment);
}
