import { authsOf, secretsOf } from "../config/entries.ts";
import type { Route, RouteAuth } from "../config/types/route.ts";
import type { SecretCheck } from "../secrets/resolver.ts";
import { SecretError } from "../secrets/secret.ts";
import type { AuthOf, AuthType } from "./auth_type.ts";
import { awsSigV4 } from "./aws/sigv4.ts";
import { basic, basicUser } from "./basic.ts";
import { body } from "./body.ts";
import { path } from "./path.ts";
import { fixed } from "./fixed.ts";
import { header } from "./header.ts";
import { query } from "./query.ts";

const AUTH_TYPES: { [Name in RouteAuth["type"]]: AuthType<AuthOf<Name>> } = {
  header: fixed(header),
  basic: fixed(basic),
  query: fixed(query),
  basic_user: fixed(basicUser),
  path: fixed(path),
  body: fixed(body),
  oauth2: fixed(unsupported),
  github_app: fixed(unsupported),
  aws_sigv4: awsSigV4,
};

function unsupported({ type }: RouteAuth): never {
  throw new SecretError(`this build cannot mint ${type} tokens`, "Use another auth type.");
}

export function authTypeOf(auth: RouteAuth): AuthType<RouteAuth> {
  return AUTH_TYPES[auth.type] as AuthType<RouteAuth>;
}

/** A check for each secret of a route. */
export function routeSecretChecks(route: Route): SecretCheck[] {
  const checks = authsOf(route).flatMap((auth) => authTypeOf(auth).secrets(auth));
  // Both lists are in the order of the config.
  return secretsOf(route).map(({ owner }, index) => ({ owner, ...checks[index]! }));
}
