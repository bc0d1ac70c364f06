import { deepEqual, equal, match, ok, throws } from "node:assert/strict";
import { dummyVariables, placeholdersOf, secretRefsOf, secretsOf } from "../../lib/config/entries.ts";
import { parseConfig, serializeConfig } from "../../lib/config/load.ts";
import { PLACEHOLDER } from "../../lib/config/placeholder.ts";
import { validateConfig } from "../../lib/config/validate.ts";

const secret = { source: "env", name: "A" };
const oauth2 = { type: "oauth2", grant: "refresh_token", token_url: "https://id.example.com/token", client_id: "c" };
const app = { type: "github_app", app_id: 12, installation_id: 34 };

function load(auth, { extra = undefined, ...rest } = {}) {
  const extra_auth = extra?.map((auth) => ({ secret, ...auth }));
  const route = {
    name: "r",
    match: { host: "a.example.com", paths: ["/**"] },
    auth: { secret, ...auth },
    extra_auth,
    ...rest,
  };
  return validateConfig({ listen: 1, routes: [route] }, "/cordon.toml");
}

Deno.test("every type loads, and reads back equal", async () => {
  for (
    const auth of [
      { type: "header", header_name: "Authorization", scheme: "" },
      { type: "basic_user" },
      { type: "path", template: "/v2/{secret}" },
      { type: "body", field: "/a~1b" },
      { ...oauth2, scopes: ["a", "b"], client_secret: secret, client_auth: "body", token_format: "json" },
      { ...oauth2, token_params: { resource: "https://a.example/?b=c", scope: "" } },
      { ...app, app_id: "Iv1.a", installation_id: "34", repositories: ["a.js"], permissions: { contents: "read" } },
    ]
  ) {
    const config = load(auth, { extra: [{ type: "query", param: "k", placeholder_env: "K" }] });
    deepEqual(config.routes[0].auth, { ...auth, secret });
    deepEqual(await parseConfig(await serializeConfig(config), "/cordon.toml"), config);
  }
  equal(load(app).routes[0].auth.app_id, "12");
  ok(!("extra_auth" in load(app).routes[0]));
});

Deno.test("each of a route's secrets is listed with its owner", () => {
  const config = load({ ...oauth2, client_secret: { source: "env", name: "B" } }, {
    placeholder_env: "ONE",
    extra: [{ type: "query", param: "k", placeholder_env: "TWO", secret: { source: "env", name: "C" } }],
  });
  deepEqual(secretRefsOf(config).map(({ name }) => name), ["A", "B", "C"]);
  deepEqual(placeholdersOf(config), ["ONE", "TWO"]);
  deepEqual(secretsOf(config.routes[0]).map(({ owner }) => owner), [
    "route r",
    "route r, client_secret",
    "route r, extra_auth[0]",
  ]);
});

Deno.test("each dummy has its own prefix, and a route without one takes none away", () => {
  const { routes: [route], ...config } = load(app, {
    placeholder_env: "ONE",
    placeholder_prefix: "hf_",
    extra: [
      { type: "query", param: "k", placeholder_env: "TWO", placeholder_prefix: "1:" },
      { type: "query", param: "l", placeholder_env: "THREE" },
    ],
  });
  const plain = { ...route, placeholder_prefix: undefined };
  deepEqual(dummyVariables({ ...config, routes: [plain, route, plain] }), {
    ONE: `hf_${PLACEHOLDER}`,
    TWO: `1:${PLACEHOLDER}`,
    THREE: PLACEHOLDER,
  });
});

Deno.test("keys that cannot work, or that conflict, are refused with their place", () => {
  const header = (header_name) => ({ type: "header", header_name });
  const body = (field) => ({ type: "body", field });
  const path = (template) => ({ type: "path", template });
  for (
    const [problem, auth, rest] of [
      [/auth.scheme: is required/, header("authorization")],
      [/extra_auth\[0\]: goes to the same place as auth/, header("X-Key"), { extra: [header("x-key")] }],
      [/extra_auth\[0\]: goes to the same place/, oauth2, { extra: [{ type: "basic_user" }] }],
      [/extra_auth\[1\]: .* as extra_auth\[0\]/, app, { extra: [body("/a"), body("/a/b")] }],
      [/extra_auth\[0\]: goes to the same place/, path("/{secret}/"), { extra: [path("/bot{secret}/")] }],
      [/needs a json body, and auth a form body/, body("a"), { extra: [body("/b")] }],
      [/extra_auth\[0\].placeholder_env: is not a variable/, app, {
        extra: [{ ...header("X"), placeholder_env: "a b" }],
      }],
      [/extra_auth\[0\].header_name: is missing/, app, { extra: [{ type: "header" }] }],
      [/extra_auth\[0\]: must be a table/, app, { extra_auth: ["x"] }],
      [/extra_auth: must be a list/, app, { extra_auth: {} }],
      [/auth: is missing/, app, { auth: undefined }],
      [/match.paths: is required/, body("a"), { match: { host: "a.example.com" } }],
      [/keep_client_auth: does not go with/, body("a"), { keep_client_auth: true }],
      [/field: is not a JSON pointer/, body("/a~2")],
      ...["/bot", "bot{secret}", "/{secret}/{secret}", "/../{secret}", "/a?b={secret}", "/a b/{secret}"]
        .map((template) => [/template: is not a path template/, path(template)]),
      [/token_url: would send the secret in cleartext/, { ...oauth2, token_url: "http://id.example.com/" }],
      [/token_url: holds a user name/, { ...oauth2, token_url: "https://a:b@id.example.com/" }],
      [/token_url: is not a URL/, { ...oauth2, token_url: "id.example.com" }],
      [/client_id: is missing/, { ...oauth2, client_id: undefined }],
      [/scopes\[0\]: "a b" is not a scope/, { ...oauth2, scopes: ["a b"] }],
      [/client_secret: does not go with/, { ...oauth2, grant: "client_credentials", client_secret: secret }],
      [/token_params: must be a table/, { ...oauth2, token_params: "resource" }],
      [/token_params: n is not in quotes/, { ...oauth2, token_params: { n: {} } }],
      [/token_params: "" is not a parameter's name/, { ...oauth2, token_params: { "": "a" } }],
      ...["grant_type", "client_id", "client_secret", "refresh_token", "assertion", "scope"].map((name) => [
        new RegExp(`token_params.${name}: is a parameter that Cordon sets`),
        { ...oauth2, scopes: ["a"], token_params: { [name]: "x" } },
      ]),
      [/placeholder_prefix: is not the start of a key/, app, { placeholder_prefix: "a b" }],
      [/extra_auth\[0\].placeholder_prefix: is not/, app, { extra: [{ ...header("X"), placeholder_prefix: "é" }] }],
      [/scopes: is missing/, { ...oauth2, grant: "jwt_bearer", client_id: undefined }],
      [/installation_id: is not a number/, { ...app, installation_id: "1/../2" }],
      [/repositories\[0\]: .* not a repository's name/, { ...app, repositories: ["acme/site"] }],
      [/permissions: is empty/, { ...app, permissions: {} }],
      [/permissions: .* not a permission/, { ...app, permissions: { contents: "all" } }],
    ]
  ) {
    throws(() => load(auth, rest), (error) => {
      match(error.message, problem);
      equal(error.problems.length, 1, error.message);
      return true;
    });
  }
});
