import { oncePerObject } from "../base/memo.ts";
import { isLoopbackHost, patternsFor } from "../config/authority.ts";
import type { Config } from "../config/types/config.ts";
import { authsOf } from "../config/entries.ts";
import type { Route } from "../config/types/route.ts";
import { wayRound } from "./ways_round.ts";

/** What is probably a mistake in a valid route, each with its fix. */
export function routeCautions({ routes, egress }: Config, route: Route): { message: string; fix: string }[] {
  const { name, match, auth } = route;
  const cautions = [];
  if (
    match.host === "api.anthropic.com" && auth.type === "header" && auth.header_name.toLowerCase() === "authorization"
  ) {
    cautions.push({
      message: `route ${name} sends a bearer token, but Anthropic reads API keys from x-api-key`,
      fix: 'Use type = "header" with header_name = "x-api-key" and no scheme.',
    });
  }
  if (isLoopbackHost(match.host) && match.port === undefined) {
    cautions.push({
      message: `route ${name} gives its secret to any port of ${match.host}, where any local program can listen`,
      fix: "Set match.port.",
    });
  }
  if (
    authsOf(route).some((auth) =>
      auth.type === "oauth2" && auth.grant === "refresh_token" && auth.secret.source !== "keyring"
    )
  ) {
    cautions.push({
      message: `route ${name} keeps a refresh token where Cordon cannot replace it`,
      fix: 'If the provider rotates refresh tokens, use source = "keyring".',
    });
  }
  if (route.keep_client_auth && egress.unmatched !== "allow") {
    cautions.push({
      message: `route ${name} has keep_client_auth, so a program can send data to ${match.host} under a stranger's ` +
        "key, although egress is closed",
      fix: `Replace every key, with \`cordon route edit ${name} --no-keep-client-auth\`.`,
    });
  }
  const { rules } = route;
  if (rules && !rules.default && !rules.allow?.length && !rules.ask?.length) {
    cautions.push({
      message: `route ${name} refuses every operation, since its rules allow none and their default is deny`,
      fix: `To allow all that is not denied, run \`cordon route edit ${name} --default allow\`.`,
    });
  }
  for (const other of rules ? routes : []) {
    const how = !shadowedRoutes(routes).has(other) && wayRound(route, other);
    if (!how) continue;
    cautions.push({
      message: `the rules of route ${name} are void, because route ${other.name} gives the same key ${how}`,
      fix: `Give ${other.name} rules that forbid the same, or a key of its own.`,
    });
  }
  const earlier = shadowedRoutes(routes).get(route);
  if (earlier) {
    cautions.push({
      message: `route ${name} is never used, because route ${earlier.name} matches first`,
      fix: `Narrow ${earlier.name} with methods or paths, or move it further down.`,
    });
  }
  return cautions;
}

/** Each route that can never match, with the earlier one that takes all of its requests. */
const shadowedRoutes = oncePerObject((routes: readonly Route[]): ReadonlyMap<Route, Route> => {
  const unlimited = new Map<string, Route>();
  const shadowed = new Map<Route, Route>();
  for (const route of routes) {
    const { host, port = "any", methods, paths } = route.match;
    const earlier = patternsFor(host).flatMap((pattern) => [`${pattern} ${port}`, `${pattern} any`])
      .map((key) => unlimited.get(key)).find(Boolean);
    if (earlier) shadowed.set(route, earlier);
    else if (!methods && !paths) unlimited.set(`${host} ${port}`, route);
  }
  return shadowed;
});
