import { formatAuthority, patternsFor } from "../config/authority.ts";
import type { Config } from "../config/types/config.ts";
import type { Route } from "../config/types/route.ts";
import type { Field } from "../http/fields.ts";
import { pathOf } from "../http/target.ts";
import { methodOverrides, overridesPath } from "../operations/overrides.ts";
import { hostArgument } from "./asking/question.ts";
import { isOthersAwsLink } from "./aws_link.ts";
import { hasOwnCredential } from "./client_auth.ts";
import { asSent, type Decision, type PolicyQuery } from "./decision.ts";
import {
  matchPath,
  type PathInterpretations,
  type PathPattern,
  readPath,
  readPattern,
  withNpmSpelling,
} from "./path_rule.ts";
import { asPublicRead } from "./public_read.ts";
import { atTokenHost, type TokenUrl, tokenUrlsByHost } from "./token_host.ts";

export type { Decision, PolicyQuery, WithoutCredential } from "./decision.ts";

interface CompiledRoute {
  readonly route: Route;
  readonly order: number;
  readonly paths: readonly PathPattern[] | undefined;
  readonly decision: Decision;
}

/** A config compiled for `decide`. */
export interface Policy {
  /** By host pattern, so that the number of routes does not matter. */
  readonly routes: ReadonlyMap<string, readonly CompiledRoute[]>;
  /** The token URLs of oauth2 routes, by host. */
  readonly tokenUrls: ReadonlyMap<string, readonly TokenUrl[]>;
  readonly unmatched: Config["egress"]["unmatched"];
  readonly allowed: ReadonlySet<string>;
  readonly terminatesTls: boolean;
}

export function compilePolicy({ routes, egress, tls }: Config): Policy {
  const compiled = routes.map((route, order): CompiledRoute => ({
    route,
    order,
    paths: route.match.paths?.flatMap(withNpmSpelling).map(readPattern),
    decision: { action: "inject", route, allowedAddresses: "any", reason: `matches route ${route.name}` },
  }));
  return {
    tokenUrls: tokenUrlsByHost(routes),
    routes: Map.groupBy(compiled, ({ route }) => route.match.host),
    unmatched: egress.unmatched,
    allowed: new Set(egress.allow),
    terminatesTls: tls.enabled,
  };
}

/** The one place where Cordon decides what a client may do. It is pure: no I/O, no clock. */
export function decide(policy: Policy, query: PolicyQuery): Decision {
  const { host, port } = query.authority;
  const decision = byRoutes(policy, query);
  const urls = policy.tokenUrls.get(host);
  if (!urls) return decision;
  const routed = routesFor(policy, patternsFor(host), port).length > 0;
  return atTokenHost({ urls, routed, terminatesTls: policy.terminatesTls }, query, decision);
}

function byRoutes(policy: Policy, { authority, tokenStatus, what }: PolicyQuery): Decision {
  if (tokenStatus === "wrong") return needToken("the proxy token is wrong or was revoked");
  const patterns = patternsFor(authority.host);
  const routes = routesFor(policy, patterns, authority.port);

  if (routes.length === 0) {
    if (policy.unmatched === "allow") {
      return { action: "forward", allowedAddresses: "public", reason: "no route names this host" };
    }
    if (patterns.some((pattern) => policy.allowed.has(pattern))) {
      return { action: "forward", allowedAddresses: "public", reason: "the host is in egress.allow" };
    }
    const reason = `${formatAuthority(authority)} is neither routed nor allowed`;
    if (policy.unmatched === "ask") return { action: "ask", allowedAddresses: "public", reason };
    const fix = `The user can add it to egress.allow with \`cordon allow ${hostArgument(authority.host)}\`.`;
    return { action: "deny", code: "denied", reason, fix, byEgress: true };
  }

  if (tokenStatus === "missing") return needToken("a routed host needs a proxy token");
  if (what === "tls" && !policy.terminatesTls) {
    return asSent("TLS is not enabled, so HTTPS is only tunnelled");
  }
  if (what === "other protocol") return forOtherProtocol(routes);
  if (typeof what === "string") {
    return { action: "intercept", allowedAddresses: "any", reason: "a route names this host" };
  }

  const decision = firstMatch(routes, what.method.toUpperCase(), what.target, what.fields) ??
    forUnmatched(routes, what);
  if (decision.action !== "inject") return decision;
  const { route } = decision;
  if (route.keep_client_auth && hasOwnCredential(route, what.target, what.fields)) {
    return asSent(`route ${route.name} keeps the client's own credential`);
  }
  if (isOthersAwsLink(route, authority.host, what)) return asSent("the link is public, or was signed by someone else");
  if (what.secure || route.allow_http) return decision;
  return {
    ...decision,
    allowedAddresses: "private",
    reason: `${decision.reason}, in cleartext to a private address only`,
  };
}

function routesFor(policy: Policy, patterns: readonly string[], port: number): CompiledRoute[] {
  const routes: CompiledRoute[] = [];
  for (const pattern of patterns) {
    for (const named of policy.routes.get(pattern) ?? []) {
      if ((named.route.match.port ?? port) === port) routes.push(named);
    }
  }
  return routes.length > 1 ? routes.sort((a, b) => a.order - b.order) : routes;
}

/** Undefined if the request plainly fits none of the routes. */
function firstMatch(
  routes: readonly CompiledRoute[],
  method: string,
  target: string,
  fields: readonly Field[],
): Decision | undefined {
  if (method === "TRACE" || method === "TRACK" || method === "CONNECT") {
    const reason = `${method} is never sent with a credential`;
    return { action: "deny", code: "method_not_allowed", reason, fix: "Use another method." };
  }
  let path: PathInterpretations | undefined;
  for (const { route, paths, decision } of routes) {
    const { methods } = route.match;
    if (methods && methodOverrides(target, fields).length > 0) {
      return deny(`route ${route.name} limits methods, and the request overrides its method`, "Send the real method.");
    }
    if (methods && !methods.includes(method)) continue;
    if (!paths) return decision;

    path ??= readPath(pathOf(target));
    const fits = path && !overridesPath(fields) ? matchPath(paths, path) : "ambiguous";
    if (fits === true) return decision;
    if (fits === "ambiguous") {
      const fault = path ? "servers could read this one in different ways" : "this one has dot segments";
      const orElse = path && /%2f/i.test(pathOf(target))
        ? ` If the client must encode that slash, write it as %2F in the route's paths too.`
        : "";
      return deny(`route ${route.name} limits paths, and ${fault}`, `Send the path in its plain form.${orElse}`);
    }
  }
  return undefined;
}

function forUnmatched(routes: readonly CompiledRoute[], request: Exclude<PolicyQuery["what"], string>): Decision {
  const reason = `the method and path fit none of this host's routes (${namesOf(routes)})`;
  const fix = "Widen a route with `cordon route edit`.";
  const otherwise = otherwiseOf(routes);
  if (otherwise === "forward") return asSent(`${reason}, which forward all else`);
  if (otherwise === "deny") return deny(reason, fix);
  const read = methodOverrides(request.target, request.fields).length === 0 &&
    asPublicRead(routes.map(({ route }) => route), request, `${reason}, so it reads with no key`);
  return read || deny(`${reason}, and all else may only be read, with no key`, fix);
}

/** Limits on methods and paths cannot be applied to what Cordon cannot read, so they shut it out. */
function forOtherProtocol(routes: readonly CompiledRoute[]): Decision {
  const reason = "the tunnel carries neither TLS nor HTTP";
  const limiting = routes.filter(({ route: { match } }) => match.methods || match.paths);
  if (limiting.length === 0 || otherwiseOf(routes) === "forward") return asSent(reason);
  return deny(
    `${reason}, and this host's routes limit methods or paths (${namesOf(limiting)})`,
    "Keep them to the API's port, with `cordon route edit NAME --port 443`.",
  );
}

/** The strictest that any of the host's routes says. */
function otherwiseOf(routes: readonly CompiledRoute[]): NonNullable<Route["otherwise"]> {
  const said = routes.map(({ route }) => route.otherwise);
  return (["deny", "read", "forward"] as const).find((word) => said.includes(word)) ?? "deny";
}

function namesOf(routes: readonly CompiledRoute[]): string {
  return routes.map(({ route }) => route.name).join(", ");
}

function deny(reason: string, fix: string): Decision {
  return { action: "deny", code: "denied", reason, fix };
}

function needToken(reason: string): Decision {
  const fix = "The client must send the user and password of the HTTPS_PROXY that `cordon env` prints now.";
  return { action: "deny", code: "token_required", reason, fix };
}
