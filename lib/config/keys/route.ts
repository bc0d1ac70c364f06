import { CordonError } from "../../base/errors.ts";
import { type Key, key, tableKey } from "../key.ts";
import { PLACEHOLDER_PREFIX } from "../placeholder.ts";
import type { Route, RouteMatch } from "../types/route.ts";
import { type Check, isTable, list, nonEmptyList, oneOf, optional, orElse, refine, table } from "../schema.ts";
import { checkCredentials } from "./credential_rules.ts";
import { AUTH } from "./auth.ts";
import { RATE_LIMIT, RULES } from "./rules.ts";
import * as is from "../values.ts";

/** The name of a route or listener. */
export const NAME: Key<string> = key(is.text, { flag: "name", value: "NAME", help: "Its name", question: "Name" });

const match = tableKey<RouteMatch>({
  host: key(is.hostPattern, { flag: "host", value: "HOST", help: "The host, or *.DOMAIN", question: "Host" }),
  port: key(optional(is.port), { flag: "port", value: "PORT", help: "Only this port" }),
  methods: key(optional(nonEmptyList(is.method)), {
    flag: "methods",
    value: "LIST",
    list: { separator: /\s*,\s*/ },
    help: "Only these methods, such as GET,POST",
  }),
  paths: key(optional(nonEmptyList(is.pathPattern)), {
    flag: "paths",
    value: "LIST",
    list: { separator: /\s*,\s*(?=\/)/ },
    help: "Only these paths, such as '/v1/**,/health'",
  }),
});

const prefix = refine(is.line, (value) => {
  if (PLACEHOLDER_PREFIX.test(value)) return value;
  // It is not quoted back, since the key may have been pasted into it.
  throw new CordonError("is not the start of a key", 'Use up to 64 ASCII characters and no space, like "hf_".');
});

const extraKeys = table<Pick<Route, "placeholder_env" | "placeholder_prefix">>({
  placeholder_env: optional(is.variableName),
  placeholder_prefix: optional(prefix),
});

const extraAuth: Check<NonNullable<Route["extra_auth"]>[number]> = (value, place) => {
  if (!isTable(value)) return AUTH.check(value, place);
  const { placeholder_env, placeholder_prefix, ...auth } = value;
  return { ...AUTH.check(auth, place), ...extraKeys({ placeholder_env, placeholder_prefix }, place) };
};

const route = tableKey<Route>({
  name: NAME,
  match,
  auth: AUTH,
  placeholder_env: key(optional(is.variableName), {
    flag: "placeholder-env",
    value: "NAME",
    help: "A variable to give clients, with a dummy key in it",
    question: "Variable that clients read the key from (empty for none)",
  }),
  placeholder_prefix: key(optional(prefix), {
    flag: "placeholder-prefix",
    value: "TEXT",
    help: "What the dummy key starts with, such as hf_",
  }),
  extra_auth: key(optional(list(extraAuth))),
  rules: RULES,
  rate_limit: RATE_LIMIT,
  otherwise: key(optional(oneOf("deny", "read", "forward")), {
    flag: "otherwise",
    value: "ACTION",
    choices: ["deny", "read", "forward"],
    help: "What to do with a request to this host that fits no route",
  }),
  keep_client_auth: key(optional(is.flag), {
    flag: "keep-client-auth",
    help: "Pass on a request that has a credential of its own, not the dummy",
  }),
  allow_http: key(orElse(is.flag, false), {
    flag: "allow-http",
    help: "Send the secret in cleartext to public addresses too",
  }),
  redact: key(orElse(is.flag, true), { flag: "redact", help: "Mask the secret in replies (the default)" }),
});

export const ROUTE: Key<Route> = { fields: route.fields, check: refine(route.check, checkCredentials) };
