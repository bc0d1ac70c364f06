import { type Key, key, type Keys, variantKey } from "../key.ts";
import type { RouteAuth } from "../types/route.ts";
import { isTable, optional, refine, report } from "../schema.ts";
import { CordonError } from "../../base/errors.ts";
import { AWS_SIGV4_KEYS } from "./aws.ts";
import { GITHUB_APP_KEYS } from "./github_app.ts";
import { checkGrant, OAUTH2_KEYS } from "./oauth2.ts";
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

const template = refine(is.text, (value) => {
  if (/^(?!.*\/\.\.?(?:\/|$))\/[\w.~!$&'()+,=:@/-]*\{secret\}[\w.~!$&'()+,=:@/-]*$/.test(value)) return value;
  // It is not quoted back, since the key may have been pasted into it.
  const fix = 'Write the start of the path, with {secret} once where the key goes, like "/bot{secret}/".';
  throw new CordonError("is not a path template", fix);
});

const bodyField = refine(is.text, (value) => {
  if (!value.startsWith("/") || !/~(?![01])/.test(value)) return value;
  throw new CordonError("is not a JSON pointer", 'Inside a name, write "~" as "~0" and "/" as "~1".');
});

/** The keys of each auth type, besides `secret`. */
export const AUTH_KEYS = {
  header: {
    header_name: headerName,
    scheme: key(optional((value, place) => value === "" ? value : is.scheme(value, place)), {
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
  basic_user: {
    password: key(optional(is.line), {
      flag: "basic-password",
      value: "TEXT",
      help: "basic_user: the fixed word that goes as the password (default empty)",
      question: "Fixed word that goes as the password (empty for none)",
    }),
  },
  path: {
    template: key(template, {
      flag: "template",
      value: "TEXT",
      help: "path: how the path begins, such as '/bot{secret}/'",
      question: "Start of the path, with {secret} where the key goes",
    }),
  },
  body: {
    field: key(bodyField, {
      flag: "body-field",
      value: "NAME",
      help: "body: a form field, or a JSON pointer such as /auth/key",
      question: "Form field, or JSON pointer such as /auth/key",
    }),
  },
  oauth2: OAUTH2_KEYS,
  github_app: GITHUB_APP_KEYS,
  aws_sigv4: AWS_SIGV4_KEYS,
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
    if (auth.type === "oauth2") checkGrant(auth, value, place);
    if (auth.type !== "header" && auth.type !== "api_key") return auth;
    if (
      auth.header_name?.toLowerCase() === "authorization" && isTable(value) && (value.scheme ?? undefined) === undefined
    ) {
      const fix = 'Use type = "header" with a scheme such as "Bearer", or with scheme = "" for the bare key.';
      report(place, "scheme", "is required for the Authorization header", fix);
    }
    return { ...auth, type: "header" };
  },
};
