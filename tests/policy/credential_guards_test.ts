// When a request to a routed host gets the credential, and where it may then go.

import { deepEqual, equal } from "node:assert/strict";
import { PLACEHOLDER } from "../../lib/config/placeholder.ts";
import { validateConfig } from "../../lib/config/validate.ts";
import { parseField } from "../../lib/http/head.ts";
import { compilePolicy, decide } from "../../lib/policy/decide.ts";

const secret = { source: "env", name: "K" };
const request = (line = "GET /", secure = true) => {
  const [method, target, ...lines] = line.split(" ");
  return { method, target, fields: lines.map(parseField), secure };
};

function decisionOn(what, { host = "a.test", tls = true, match = {}, ...route } = {}) {
  const config = validateConfig({
    listen: 1,
    tls: { enabled: tls, ca_cert_path: "ca.pem", ca_key_path: "key.pem" },
    routes: [{ name: "r", match: { host, ...match }, auth: { type: "bearer", secret }, ...route }],
  }, "/cordon.toml");
  return decide(compilePolicy(config), { authority: { host, port: 443 }, tokenStatus: "open", what });
}
const actionOn = (...given) => decisionOn(...given).action;

Deno.test("a credential goes in cleartext only to a private address, unless allow_http is set", () => {
  const reach = (secure, route) => decisionOn(request("GET /", secure), route).allowedAddresses;
  deepEqual([reach(true), reach(false), reach(false, { allow_http: true })], ["any", "private", "any"]);
});

Deno.test("a method that echoes or tunnels never gets a credential", () => {
  for (const method of ["TRACE", "TRACK", "CONNECT"]) {
    equal(decisionOn(request(`${method} /`)).code, "method_not_allowed");
  }
});

Deno.test("TLS is opened only if it is enabled, and another protocol passes only where no route has limits", () => {
  deepEqual([actionOn("tls"), actionOn("tls", { tls: false })], ["intercept", "forward"]);
  const matches = [{}, { methods: ["GET"] }, { paths: ["/a"] }];
  deepEqual(matches.map((match) => actionOn("other protocol", { match })), ["forward", "deny", "deny"]);
});

Deno.test("a client's own credential is kept only with keep_client_auth, and no form of the dummy is its own", () => {
  const keep = { keep_client_auth: true };
  const jwt = `e30.${btoa(JSON.stringify({ iss: `${PLACEHOLDER}@a` })).replaceAll("=", "")}.a`;
  const sending = (value, route) => actionOn(request(`GET / Authorization:${value}`), route);
  deepEqual([sending("own"), sending("own", keep), sending(jwt, keep)], ["inject", "forward", "inject"]);
  const inPath = { ...keep, auth: { type: "path", template: "/bot{secret}/", secret } };
  const targets = ["/botown/a", `/bot${PLACEHOLDER}/a`, "/other"];
  deepEqual(targets.map((target) => actionOn(request(`GET ${target}`), inPath)), ["forward", "inject", "inject"]);
});

Deno.test("only an AWS route leaves a link to S3 alone, and only a link", () => {
  equal(actionOn(request(), { host: "b.s3.eu-west-1.amazonaws.com" }), "inject");
  const auth = { type: "aws_sigv4", services: ["s3"], regions: ["eu-west-1"], secret };
  equal(actionOn(request(), { auth, keep_client_auth: true }), "inject");
});

Deno.test("what fits no route may write only under forward, and keeps a credential only where it is allowed to", () => {
  const unmatched = (line, otherwise, more) =>
    decisionOn(request(line), { match: { paths: ["/a"] }, otherwise, ...more });
  deepEqual([unmatched("PUT /b", "forward").action, unmatched("PUT /b/git-upload-pack", "read").action], [
    "forward",
    "deny",
  ]);
  const withholds = (value, keep_client_auth) =>
    "withheld" in unmatched(`GET /b Authorization:${value}`, "read", { keep_client_auth });
  deepEqual([withholds("own", false), withholds("own", true), withholds(PLACEHOLDER, true)], [true, false, true]);
});

Deno.test("a path with too many layers of encoding is refused", () => {
  equal(actionOn(request(`GET /a/%${"25".repeat(6)}2e`), { match: { paths: ["/**"] } }), "deny");
});
