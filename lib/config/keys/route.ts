import { type Key, key, tableKey } from "../key.ts";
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

const extraKeys = table<Pick<Route, "placeholder_env">>({ placeholder_env: optional(is.variableName) });

const extraAuth: Check<NonNullable<Route["extra_auth"]>[number]> = (value, place) => {
  if (!isTable(value)) return AUTH.check(value, place);
  const { placeholder_env, ...auth } = value;
  return { ...AUTH.check(auth, place), ...extraKeys({ placeholder_env }, place) };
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
  extra_auth: key(optional(list(extraAuth))),
  rules: RULES,
  rate_limit: RATE_LIMIT,
  otherwise: key(optional(oneOf("deny", "forward")), {
    flag: "otherwise",
    value: "ACTION",
    choices: ["deny", "forward"],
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
