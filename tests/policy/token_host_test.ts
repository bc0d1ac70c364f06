import { deepEqual, equal } from "node:assert/strict";
import { utf8 } from "../../lib/base/bytes.ts";
import { PLACEHOLDER } from "../../lib/config/placeholder.ts";
import { validateConfig } from "../../lib/config/validate.ts";
import { compilePolicy, decide } from "../../lib/policy/decide.ts";
import { dummyTokenFor } from "../../lib/policy/dummy_token.ts";

const secret = { source: "env", name: "K" };
const POST = { method: "POST", target: "/token?a", fields: [], secure: true };

function decisionOn(
  what,
  { tokenStatus = "open", port = 443, tls = true, url = "https://id.test/token", ...more } = {},
) {
  const auth = { type: "oauth2", grant: "client_credentials", token_url: url, client_id: "a", secret };
  const config = validateConfig({
    listen: 1,
    tls: { enabled: tls, ca_cert_path: "ca.pem", ca_key_path: "key.pem" },
    egress: { unmatched: more.unmatched },
    routes: [...more.routes ?? [], { name: "api", match: { host: "api.test" }, auth }],
  }, "/cordon.toml");
  const authority = { host: new URL(url).hostname, port };
  const { action, otherwise } = decide(compilePolicy(config), { authority, tokenStatus, what });
  return otherwise ? `${action}, or ${otherwise.action}` : action;
}

Deno.test("only a client with the proxy's token is looked at, or answered, at a token host", () => {
  for (const what of ["tunnel", "tls", POST]) {
    deepEqual(["missing", "wrong"].map((tokenStatus) => decisionOn(what, { tokenStatus })), ["forward", "deny"]);
  }
  deepEqual(["tunnel", "tls", POST].map((what) => decisionOn(what)), ["intercept", "intercept", "answer, or forward"]);
});

Deno.test("a token host's tunnel is opened only on the URL's port, and only if Cordon can read it", () => {
  deepEqual(["tunnel", "tls"].map((what) => decisionOn(what, { port: 8443 })), ["forward", "forward"]);
  deepEqual(["tunnel", "tls"].map((what) => decisionOn(what, { tls: false })), ["forward", "forward"]);
  equal(decisionOn("other protocol"), "forward");
  equal(decisionOn("tunnel", { tls: false, url: "http://localhost/token", port: 80 }), "intercept");
});

Deno.test("only a POST to the token URL is answered, and egress still holds for one without the dummy", () => {
  for (const other of [{ method: "GET" }, { target: "/other" }, { secure: false }]) {
    equal(decisionOn({ ...POST, ...other }), "forward");
  }
  for (const unmatched of ["deny", "ask"]) equal(decisionOn(POST, { unmatched }), `answer, or ${unmatched}`);
  const routed = (paths) => [{ name: "id", match: { host: "id.test", paths }, auth: { type: "bearer", secret } }];
  equal(decisionOn(POST, { routes: routed(["/token"]) }), "inject");
  equal(decisionOn(POST, { routes: routed(["/other"]) }), "answer, or forward");
});

Deno.test("a dummy token is given only for the dummy, and never in place of a client's own refresh token", () => {
  const answer = (data, fields = []) => dummyTokenFor({ fields, body: utf8(JSON.stringify(data)) });
  const jwt = (iss) => `e30.${utf8(JSON.stringify({ iss })).toBase64({ alphabet: "base64url", omitPadding: true })}.a`;
  const basic = (password) => [{ name: "authorization", value: `Basic ${btoa(`id:${password}`)}` }];
  for (
    const data of [null, { client_secret: "own" }, { assertion: 1 }, { assertion: jwt("a@b") }, { assertion: jwt(1) }]
  ) {
    equal(answer(data, basic("own")), undefined);
  }
  equal(answer({ assertion: jwt(`${PLACEHOLDER}@a`) }).access_token, PLACEHOLDER);
  equal("refresh_token" in answer({ refresh_token: "own" }, basic(PLACEHOLDER)), false);
  equal(answer({ refresh_token: PLACEHOLDER }).refresh_token, PLACEHOLDER);
});

Deno.test("a route for the token host keeps its own tunnel, and an oauth2 one gives no token to a request for one", () => {
  const auth = {
    type: "oauth2",
    grant: "client_credentials",
    token_url: "https://api.test/token",
    client_id: "a",
    secret,
  };
  const config = validateConfig({
    listen: 1,
    tls: { ca_cert_path: "ca.pem", ca_key_path: "key.pem" },
    routes: [{ name: "api", match: { host: "api.test" }, auth }],
  }, "/cordon.toml");
  const on = (what) =>
    decide(compilePolicy(config), { authority: { host: "api.test", port: 443 }, tokenStatus: "open", what });
  equal(on("tls").allowedAddresses, "any");
  deepEqual([on(POST).action, on(POST).otherwise.action], ["answer", "forward"]);
});
