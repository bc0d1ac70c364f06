import { authsOf, secretsOf } from "../config/entries.ts";
import type { Route, RouteAuth } from "../config/types/route.ts";
import type { SecretCheck } from "../secrets/resolver.ts";
import type { AuthOf, AuthType } from "./auth_type.ts";
import { awsSigV4 } from "./aws/sigv4.ts";
import { basic, basicUser } from "./basic.ts";
import { body } from "./body.ts";
import { fixed, header } from "./fixed.ts";
import { githubApp } from "./github_app.ts";
import { oauth2 } from "./oauth2.ts";
import { path } from "./path.ts";
import { query } from "./query.ts";
import { minted } from "./tokens/minted.ts";

const AUTH_TYPES: { [Name in RouteAuth["type"]]: AuthType<AuthOf<Name>> } = {
  header: fixed(header),
  basic: fixed(basic),
  query: fixed(query),
  basic_user: fixed(basicUser),
  path: fixed(path),
  body: fixed(body),
  oauth2: minted(oauth2),
  github_app: minted(githubApp),
  aws_sigv4: awsSigV4,
};

export function authTypeOf(auth: RouteAuth): AuthType<RouteAuth> {
  return AUTH_TYPES[auth.type] as AuthType<RouteAuth>;
}

/** A check for each secret of a route. */
export function routeSecretChecks(route: Route): SecretCheck[] {
  const checks = authsOf(route).flatMap((auth) => authTypeOf(auth).secrets(auth));
  // Both lists are in the order of the config.
  return secretsOf(route).map(({ owner }, index) => ({ owner, ...checks[index]! }));
}
