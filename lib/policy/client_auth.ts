// Telling a client's own credential from the dummy, for `keep_client_auth`.

import { findInPath } from "../config/auth_position.ts";
import { authsOf } from "../config/entries.ts";
import { PLACEHOLDER } from "../config/placeholder.ts";
import type { Route, RouteAuth } from "../config/types/route.ts";
import { type Field, valuesOf } from "../http/fields.ts";
import { pathOf } from "../http/target.ts";
import { isDummyJwt } from "./dummy_token.ts";

/** Whether a request has a credential where the route would put or remove one, and has the dummy in no such place. */
export function hasOwnCredential(route: Route, target: string, fields: readonly Field[]): boolean {
  const elsewhere = authsOf(route).flatMap((auth) => inPlaceOf(auth, target, fields));
  const sent = [...authorizations(fields), ...elsewhere].filter(Boolean);
  return sent.length > 0 && !sent.some((value) => value.includes(PLACEHOLDER) || isDummyJwt(value));
}

/** What a request holds in the place where an auth type puts its secret, if that is not Authorization. */
function inPlaceOf(auth: RouteAuth, target: string, fields: readonly Field[]): string[] {
  if (auth.type === "header") {
    const name = auth.header_name.toLowerCase();
    return name === "authorization" ? [] : valuesOf(fields, name);
  }
  if (auth.type === "query") {
    const parameters = [...new URLSearchParams(target.slice(pathOf(target).length))];
    return parameters.flatMap(([name, value]) => name.toLowerCase() === auth.param.toLowerCase() ? value : []);
  }
  const place = auth.type === "path" && findInPath(auth.template, target);
  return place ? [target.slice(...place)] : [];
}

/** Each Authorization value less its scheme, with Basic decoded. */
function authorizations(fields: readonly Field[]): string[] {
  return valuesOf(fields, "authorization").map((value) => {
    const [, scheme = "", rest = ""] = /^(?:(basic|bearer|token)(?:[ \t]+|$))?(.*)$/is.exec(value)!;
    try {
      return scheme.toLowerCase() === "basic" ? atob(rest).replace(/^:$/, "") : rest;
    } catch {
      return rest;
    }
  });
}
