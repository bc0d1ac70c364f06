// The host of an oauth2 route's `token_url`. Cordon must look inside its tunnels to find requests for a token; all else
// there is decided as on any other host.

import { authsOf } from "../config/entries.ts";
import type { Route } from "../config/types/route.ts";
import { type AbsoluteTarget, parseAbsoluteTarget, pathOf } from "../http/target.ts";
import { asSent, type Decision, type PolicyQuery } from "./decision.ts";

/** google-auth-library 9, which the storage SDK uses, asks at the second whatever its key file says. */
const GOOGLE_TOKEN_URLS = ["https://oauth2.googleapis.com/token", "https://www.googleapis.com/oauth2/v4/token"];

export interface TokenUrl extends AbsoluteTarget {
  readonly route: Route;
}

/** What is known of a host that has token URLs. */
export interface TokenHost {
  readonly urls: readonly TokenUrl[];
  /** Whether a route names it too, on the port that is asked for. */
  readonly routed: boolean;
  readonly terminatesTls: boolean;
}

export function tokenUrlsByHost(routes: readonly Route[]): Map<string, TokenUrl[]> {
  const urls = routes.flatMap((route) =>
    authsOf(route).flatMap((auth) => auth.type === "oauth2" ? urlsThatClientsUse(auth.token_url) : [])
      .map((url) => ({ route, ...parseAbsoluteTarget(url) }))
  );
  return Map.groupBy(urls, ({ authority }) => authority.host);
}

function urlsThatClientsUse(tokenUrl: string): readonly string[] {
  return GOOGLE_TOKEN_URLS.includes(tokenUrl) ? GOOGLE_TOKEN_URLS : [tokenUrl];
}

/** Amends the `usual` decision, which the routes and egress rules have given. */
export function atTokenHost(host: TokenHost, { authority, tokenStatus, what }: PolicyQuery, usual: Decision): Decision {
  const urls = host.urls.filter((url) => url.authority.port === authority.port);
  if (urls.length === 0 || tokenStatus === "wrong" || tokenStatus === "missing") return usual;
  if (typeof what === "string") {
    const canLook = what === "tunnel" ? host.terminatesTls || !urls[0]!.secure : what === "tls" && host.terminatesTls;
    if (!canLook || usual.action === "intercept") return usual;
    const reason = "a route gets its tokens from this host";
    return { action: "intercept", allowedAddresses: "public", egress: usual, reason };
  }
  const url = urls.find(({ secure, target }) => secure === what.secure && pathOf(target) === pathOf(what.target));
  if (!url || what.method !== "POST") return usual;
  // A route of another type may be there to give this very request its credential.
  if (usual.action === "inject" && !authsOf(usual.route).some(({ type }) => type === "oauth2")) return usual;
  const otherwise = (usual.action === "deny" || usual.action === "ask") && !host.routed
    ? usual
    : asSent("a request for a token, without the dummy");
  const reason = `the token URL of route ${url.route.name} trades a dummy for a dummy`;
  return { action: "answer", route: url.route, otherwise, reason };
}
