// `otherwise = "read"`: what fits none of a host's routes goes on only if it reads, and as nobody's request.

import { authsOf } from "../config/entries.ts";
import type { Route } from "../config/types/route.ts";
import type { Field } from "../http/fields.ts";
import { hasOwnCredential } from "./client_auth.ts";
import { asSent, type Forward } from "./decision.ts";

/** Git fetches with POST. A Git LFS batch may ask to upload too, which no server grants to nobody. */
const FETCH = /^[^?]*\/(?:git-upload-pack|info\/lfs\/objects\/batch)$/;
const BEFORE_PUSH = /\/info\/refs\?service=git-receive-pack$/;

/**
 * Undefined if the request does not read. The client's credential is taken off: an API would refuse the dummy even for
 * what is public, and a stranger's key would let data out.
 */
export function asPublicRead(
  routes: readonly Route[],
  { method, target, fields }: { readonly method: string; readonly target: string; readonly fields: readonly Field[] },
  reason: string,
): Forward | undefined {
  const isGet = method === "GET" || method === "HEAD";
  if (isGet ? BEFORE_PUSH.test(target) : method !== "POST" || !FETCH.test(target)) return undefined;
  if (routes.some((route) => route.keep_client_auth && hasOwnCredential(route, target, fields))) return asSent(reason);
  const places = routes.flatMap(authsOf).flatMap((auth) =>
    auth.type === "header" ? auth.header_name.toLowerCase() : []
  );
  return { ...asSent(reason), withheld: ["authorization", "cookie", ...places] };
}
