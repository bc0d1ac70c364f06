import { type Key, key, type Keys, variantKey } from "../key.ts";
import type { RouteAuth } from "../types/route.ts";
import { isTable, optional, report } from "../schema.ts";
import type { SecretRef } from "../types/secret_ref.ts";
import { SECRET } from "./secret.ts";
import * as is from "../values.ts";

/** An `auth` table as it may be written, with the older names of `header`. */
type WrittenAuth =
  | RouteAuth
  | { type: "bearer"; secret: SecretRef }
  | { type: "api_key"; header_name: string; secret: SecretRef };

const headerName = key(is.headerName, {
  flag: "header-name",
  value: "NAME",
  help: "header: its name (default Authorization)",
  question: "Header",
});

/** The keys of each auth type, besides `secret`. */
export const AUTH_KEYS = {
  header: {
    header_name: headerName,
    scheme: key(optional(is.scheme), {
      flag: "scheme",
      value: "WORD",
      help: "header: a word before the secret (default Bearer for Authorization)",
      question: "Scheme (empty for none)",
    }),
  },
  basic: {
    username: key(is.basicUsername, {
      flag: "username",
      value: "NAME",
      help: "basic: the user",
      question: "User name",
    }),
  },
  query: { param: key(is.text, { flag: "param", value: "NAME", help: "query: the parameter", question: "Parameter" }) },
  bearer: {},
  api_key: { header_name: headerName },
} satisfies { [Auth in WrittenAuth as Auth["type"]]: Keys<Omit<Auth, "type" | "secret">> };

const written = variantKey<WrittenAuth>(
  "type",
  { flag: "auth-type", value: "TYPE", help: "How the secret is sent", question: "How does the API take the secret?" },
  { kinds: AUTH_KEYS, shared: { secret: SECRET } },
);

export const AUTH: Key<RouteAuth> = {
  fields: written.fields,
  check(value, place) {
    const auth = written.check(value, place);
    if (auth.type === "bearer") {
      return { type: "header", header_name: "Authorization", scheme: "Bearer", secret: auth.secret };
    }
    if (auth.type !== "header" && auth.type !== "api_key") return auth;
    if (auth.header_name?.toLowerCase() === "authorization" && isTable(value) && !value.scheme) {
      const fix = 'Use type = "header" with a scheme such as "Bearer".';
      report(place, "scheme", "is required for the Authorization header", fix);
    }
    return { ...auth, type: "header" };
  },
};
