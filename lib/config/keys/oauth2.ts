import { CordonError } from "../../base/errors.ts";
import { canonicalHost, isLoopbackHost } from "../authority.ts";
import { type Key, key } from "../key.ts";
import { type Check, expected, isTable, nonEmptyList, oneOf, optional, type Place, refine, report } from "../schema.ts";
import type { RouteAuth } from "../types/route.ts";
import type { SecretRef } from "../types/secret_ref.ts";
import * as is from "../values.ts";
import { SECRET } from "./secret.ts";

const GRANTS = ["client_credentials", "refresh_token", "jwt_bearer"] as const;

/** A URL that a secret may be sent to. It is never quoted back, since it may hold a password. */
export const endpoint: Check<string> = refine(is.text, (value) => {
  const url = URL.parse(value.trim());
  const host = url && /^https?:$/.test(url.protocol) ? canonicalHost(url.hostname) : undefined;
  if (!url || host === undefined || url.port === "0") {
    throw new CordonError("is not a URL", 'Write it in full, starting with "https://".');
  }
  if (url.username || url.password || url.href.includes("#")) {
    throw new CordonError("holds a user name, password or fragment", "Give only the scheme, host and path.");
  }
  if (url.protocol === "http:" && !isLoopbackHost(host)) {
    throw new CordonError("would send the secret in cleartext", 'Use "https://".');
  }
  return url.href;
});

/** A name that a provider may show as a number. */
export const identifier: Check<string> = (value, place) => {
  if (typeof value !== "number") return is.text(value, place);
  if (Number.isSafeInteger(value) && value >= 0) return String(value);
  throw new CordonError("is a number that cannot be read exactly", "Put it in quotes.");
};

// RFC 6749, section 3.3.
const scope = refine(is.text, (value) => {
  if (/^[!#-[\]-~]+$/.test(value)) return value;
  throw new CordonError(`${JSON.stringify(value)} is not a scope`, 'Give one scope per entry, like ["read", "write"].');
});

/** A table of texts. No value is quoted back, since it could be a secret. */
const parameters: Check<Record<string, string>> = (value, place) => {
  const fix = 'Write it like { resource = "https://api.example.com" }, or resource=VALUE in a flag.';
  if (!isTable(value)) throw expected("a table", value, fix);
  return Object.fromEntries(
    Object.entries(value).map(([name, text]) => {
      if (!/^[!-~]+$/.test(name)) throw new CordonError(`${JSON.stringify(name)} is not a parameter's name`, fix);
      if (typeof text !== "string") throw new CordonError(`${name} is not in quotes`, fix);
      return [name, is.line(text, place)];
    }),
  );
};

/** The parameters that Cordon sends by itself, each with the key that gives it. */
const OWN_PARAMETERS: Readonly<Record<string, string>> = {
  grant_type: "grant",
  client_id: "client_id",
  client_secret: "secret",
  refresh_token: "secret",
  assertion: "secret",
  scope: "scopes",
  audience: "audience",
};

/** A second secret reference, under flags of its own. A public client has none, so its source has no question. */
const clientSecret: Key<SecretRef | undefined> = {
  check: optional(SECRET.check),
  fields: SECRET.fields.map((field) => ({
    ...field,
    flag: `client-secret-${field.flag}`,
    help: `oauth2: like --${field.flag}, for the client secret of a refresh`,
    question: field.only && field.question && `Client secret: ${field.question}`,
  })),
};

export const OAUTH2_KEYS = {
  grant: key(oneOf(...GRANTS), {
    flag: "grant",
    value: "GRANT",
    choices: GRANTS,
    help: "oauth2: how a token is obtained",
    question: "Which grant?",
  }),
  token_url: key(endpoint, {
    flag: "token-url",
    value: "URL",
    help: "oauth2: the token endpoint",
    question: "Token URL",
  }),
  client_id: key(optional(identifier), {
    flag: "client-id",
    value: "ID",
    help: "oauth2: the client's ID",
    question: "Client ID (empty for a service account)",
  }),
  scopes: key(optional(nonEmptyList(scope)), {
    flag: "scopes",
    value: "LIST",
    list: { separator: /[\s,]+/ },
    help: "oauth2: the scopes to ask for, such as read,write",
    question: "Scopes (empty for the default)",
  }),
  client_secret: clientSecret,
  client_auth: key(optional(oneOf("basic", "body")), {
    flag: "client-auth",
    value: "PLACE",
    choices: ["basic", "body"],
    help: "oauth2: where the client secret is sent (default basic)",
  }),
  token_format: key(optional(oneOf("form", "json")), {
    flag: "token-format",
    value: "FORMAT",
    choices: ["form", "json"],
    help: "oauth2: how a token request is encoded (default form)",
  }),
  audience: key(optional(is.text), { flag: "audience", value: "NAME", help: "oauth2: the audience to ask for" }),
  token_params: key(optional(parameters), {
    flag: "token-params",
    value: "NAME=VALUE",
    list: {},
    help: "oauth2: a further parameter of token requests, such as resource=URL",
  }),
  subject: key(optional(is.text), {
    flag: "subject",
    value: "USER",
    help: "oauth2: the user that a service account acts as",
  }),
};

/** Notes the keys that a grant lacks or has no use for. */
export function checkGrant(
  { grant, secret, token_params = {} }: Extract<RouteAuth, { type: "oauth2" }>,
  written: unknown,
  place: Place,
): void {
  if (grant === undefined || !isTable(written)) return;
  const has = (name: string): boolean => (written[name] ?? undefined) !== undefined;
  const refuse = (name: string, fix: string): void => {
    if (has(name)) report(place, name, `does not go with grant = "${grant}"`, fix);
  };
  for (const [name, key] of Object.entries(OWN_PARAMETERS)) {
    if (!Object.hasOwn(token_params, name) || !has(key)) continue;
    report(place, `token_params.${name}`, "is a parameter that Cordon sets", "Remove it, and use the route's own key.");
  }
  if (grant === "jwt_bearer") {
    for (const name of ["client_id", "client_secret", "client_auth"]) {
      refuse(name, "Remove it: the key says who signs.");
    }
    if (!has("scopes")) {
      report(place, "scopes", "is missing", 'List them, like ["https://www.googleapis.com/auth/cloud-platform"].');
    }
    return;
  }
  if (!has("client_id")) {
    report(place, "client_id", "is missing", "Set it to the ID that the provider gave the client.");
  }
  refuse("subject", "Remove it: only a service account can act as a user.");
  if (grant === "client_credentials") refuse("client_secret", "Name the client secret in `secret`.");
  if (grant === "refresh_token" && secret?.source === "keyring" && secret.decode) {
    const fix = "Log in separately for Cordon, and keep that refresh token in an entry of its own.";
    report(place, "secret.decode", "marks another tool's entry, whose login a refresh could end", fix);
  }
}
