// Rules that span a route's `auth` and `extra_auth`.

import { type AuthPosition, positionOf } from "../auth_position.ts";
import { authKey, authsOf } from "../entries.ts";
import { type Place, report } from "../schema.ts";
import type { Route } from "../types/route.ts";
import { checkAwsRoute } from "./aws.ts";

/** Notes credentials that get in each other's way, or that the rest of the route does not suit. */
export function checkCredentials(route: Route, place: Place): Route {
  const isFaulty = (key: string): boolean =>
    place.problems.some((problem) => problem.place.startsWith(`${place.path}.${key}`));
  const positions = authsOf(route).flatMap((auth, index) =>
    isFaulty(authKey(index)) ? [] : { key: authKey(index), ...positionOf(auth) }
  );
  positions.forEach((position, index) => {
    const earlier = positions.slice(0, index);
    const rival = earlier.find((other) => overlap(position, other));
    if (rival) {
      const fix = "Give each credential a place of its own, or a route of its own.";
      report(place, position.key, `goes to the same place as ${rival.key} (${rival.part} ${rival.name})`, fix);
    }
    const other = isInBody(position) && earlier.find((other) => isInBody(other) && other.part !== position.part);
    if (other) {
      const fix = "Use form fields for both, or JSON pointers for both.";
      report(place, position.key, `needs a ${position.part} body, and ${other.key} a ${other.part} body`, fix);
    }
  });
  if (positions.some(isInBody)) {
    if (!isFaulty("match") && !route.match.paths) {
      const fix = 'List the paths that read the key from the body, like ["/v1/search"]. Others might store or show it.';
      report(place, "match.paths", "is required for a key in the body", fix);
    }
    if (route.keep_client_auth) {
      const fix = "Remove it: a request is routed before its body is read.";
      report(place, "keep_client_auth", "does not go with a key in the body", fix);
    }
  }
  checkAwsRoute(route, place);
  return route;
}

function isInBody({ part }: AuthPosition): boolean {
  return part === "form" || part === "json";
}

function overlap(a: AuthPosition, b: AuthPosition): boolean {
  if (a.part !== b.part) return false;
  const [first, second] = [stemOf(a), stemOf(b)];
  return a.part === "path" || a.part === "json"
    ? first.startsWith(second) || second.startsWith(first)
    : first === second;
}

function stemOf({ part, name }: AuthPosition): string {
  return part === "path" ? name.split("{", 1)[0]! : `${name.toLowerCase()}/`;
}
