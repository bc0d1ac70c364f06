import type { RouteAuth } from "../config/types/route.ts";
import type { AuthOf, AuthType } from "./auth_type.ts";
import { basic } from "./basic.ts";
import { fixed } from "./fixed.ts";
import { header } from "./header.ts";
import { query } from "./query.ts";

const AUTH_TYPES: { [Name in RouteAuth["type"]]: AuthType<AuthOf<Name>> } = {
  header: fixed(header),
  basic: fixed(basic),
  query: fixed(query),
};

export function authTypeOf(auth: RouteAuth): AuthType<RouteAuth> {
  return AUTH_TYPES[auth.type] as AuthType<RouteAuth>;
}
