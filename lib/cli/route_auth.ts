// A route's credentials, in words.

import { findInPath } from "../config/auth_position.ts";
import { authsOf, secretsOf, tokenUrlOf } from "../config/entries.ts";
import type { Route, RouteAuth } from "../config/types/route.ts";
import { describeSecret } from "../secrets/sources/sources.ts";

/** How a route sends its credentials, such as `header DD-API-KEY + query app_key`. */
export function describeAuth(route: Route): string {
  return authsOf(route).map((auth) => [auth.type, ...detailsOf(auth)].filter(Boolean).join(" ")).join(" + ");
}

/** Where each of a route's secrets is kept, and where it goes if that is not the route's host. */
export function describeRouteSecrets(route: Route): string[] {
  return authsOf(route).flatMap((auth) => {
    const url = tokenUrlOf(auth);
    const use = url ? `, for a token from ${new URL(url).host}` : "";
    return secretsOf({ ...route, auth, extra_auth: [] }).map(({ ref }) => describeSecret(ref) + use);
  });
}

/** What `route test` says of a route that is more than one secret in a header or parameter. */
export function explainAuth(route: Route, target: string): Record<string, string | undefined> {
  const auths = authsOf(route);
  if (auths.length === 1 && ["header", "basic", "query"].includes(route.auth.type)) return {};
  const [, ...others] = secretsOf(route).map(({ ref }) => describeSecret(ref));
  const isKeyless = auths.every((auth) => auth.type === "path" && !findInPath(auth.template, target));
  return {
    auth: describeAuth(route),
    other_secrets: others.join(", ") || undefined,
    token_url: auths.map(tokenUrlOf).find(Boolean),
    note: isKeyless ? "the path does not begin as the template does, so it gets no key" : undefined,
  };
}

function detailsOf(auth: RouteAuth): unknown[] {
  if (auth.type === "oauth2") return [auth.grant];
  if (auth.type === "github_app") return [auth.app_id];
  return Object.entries(auth).flatMap(([key, value]) =>
    ["type", "secret", "placeholder_env", "placeholder_prefix"].includes(key)
      ? []
      : [typeof value === "boolean" ? value && key : value]
  );
}
