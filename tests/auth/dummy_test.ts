// The dummy key as vendors' clients need it and send it.

import { deepEqual, equal, match, ok, throws } from "node:assert/strict";
import { Credential } from "../../lib/auth/credential.ts";
import { isDummy, PLACEHOLDER } from "../../lib/config/placeholder.ts";
import { validateConfig } from "../../lib/config/validate.ts";
import { makeField } from "../../lib/http/fields.ts";
import { parseField } from "../../lib/http/head.ts";
import { compilePolicy, decide } from "../../lib/policy/decide.ts";
import { recordedPath } from "../../lib/policy/recorded_path.ts";
import { judge } from "../../lib/policy/rules.ts";
import { env } from "../../lib/secrets/sources/env.ts";
import { Rig } from "../support/proxy.ts";

const secret = { source: "env", name: "K" };
const policyOf = (route) =>
  compilePolicy(validateConfig({ listen: 1, routes: [{ name: "r", ...route }] }, "/cordon.toml"));

function inject(target, ...lines) {
  const credential = new Credential({ fields: [makeField("X-Key", "real")], masked: [] }, false);
  const sent = credential.inject({ method: "GET", target, fields: lines.map(parseField) });
  return [sent.target, ...sent.fields.slice(0, -1).map(({ line }) => line)];
}

Deno.test("a subprotocol that holds the dummy is dropped, and the others keep their order", () => {
  const offer = (text) => `Sec-WebSocket-Protocol: ${text}`;
  deepEqual(inject("/", offer(`realtime, openai-insecure-api-key.sk-${PLACEHOLDER},Beta.V1`)), [
    "/",
    offer("realtime, Beta.V1"),
  ]);
  deepEqual(inject("/", offer("a,b"), offer(PLACEHOLDER), `X-Note: ${PLACEHOLDER}`), [
    "/",
    offer("a,b"),
    `X-Note: ${PLACEHOLDER}`,
  ]);
});

Deno.test("a parameter that gives the dummy as a key is dropped, and one that holds it as content stays", () => {
  for (
    const [target, expected = target] of [
      [`/v1?key=${PLACEHOLDER}`, "/v1"],
      [`/v1?a=%7e&access_token=1%3A${PLACEHOLDER}&b&apiKey=${PLACEHOLDER}`, "/v1?a=%7e&b"],
      [`/v1?authorization=Bearer%20${PLACEHOLDER}`, "/v1"],
      [`/search?q=${PLACEHOLDER}`],
      [`/v1?key=see%20${PLACEHOLDER}&token=${PLACEHOLDER}.txt&key=own`],
      [`/key=${PLACEHOLDER}`],
    ]
  ) equal(inject(target)[0], expected);
  equal(inject(`/live?jwt=${PLACEHOLDER}&model=m`, "Upgrade: websocket")[0], "/live?model=m");
});

Deno.test("a dummy with a prefix is never taken for a real key", () => {
  deepEqual([`hf_${PLACEHOLDER}`, PLACEHOLDER, `${PLACEHOLDER}x`, `a ${PLACEHOLDER}`, 1].map(isDummy), [
    true,
    true,
    false,
    false,
    false,
  ]);
  Deno.env.set("CORDON_TEST_PREFIXED", `hf_${PLACEHOLDER}`);
  throws(() => env.read({ name: "CORDON_TEST_PREFIXED" }), /own dummy key/);
  Deno.env.delete("CORDON_TEST_PREFIXED");
});

Deno.test("the audit file shows a dummy in a path only with the config's prefix", () => {
  const auth = { type: "path", template: "/bot{secret}/", secret };
  const policy = policyOf({ match: { host: "a.test" }, placeholder_prefix: "1:", auth });
  const recorded = (key) => recordedPath(policy, "a.test", `/bot${key}/getMe`).slice(4, -6);
  const dummies = [`1:${PLACEHOLDER}`, `1%3A${PLACEHOLDER}`, PLACEHOLDER];
  deepEqual([...dummies, `real${PLACEHOLDER}`].map(recorded), [...dummies, "***"]);
});

Deno.test("a route with Google's token URL answers at the older one too", () => {
  const actionAtOlder = (token_url) => {
    const auth = { type: "oauth2", grant: "jwt_bearer", token_url, scopes: ["a"], secret };
    return decide(policyOf({ match: { host: "storage.googleapis.com" }, auth }), {
      authority: { host: "www.googleapis.com", port: 443 },
      tokenStatus: "open",
      what: { method: "POST", target: "/oauth2/v4/token", fields: [], secure: true },
    }).action;
  };
  deepEqual(["https://oauth2.googleapis.com/token", "https://id.test/token"].map(actionAtOlder), ["answer", "forward"]);
});

Deno.test("Google's clients get a key file with a client_id, also in place of an older file, and gcloud a token", async () => {
  await using rig = await Rig.create();
  const auth = { type: "oauth2", grant: "jwt_bearer", token_url: "https://id.test/token", scopes: ["a"] };
  rig.configure({ routes: [rig.route({ auth })] });
  const { GOOGLE_APPLICATION_CREDENTIALS: path, CLOUDSDK_AUTH_ACCESS_TOKEN } = await rig.json("env");
  equal(CLOUDSDK_AUTH_ACCESS_TOKEN, PLACEHOLDER);
  const { client_id, ...older } = JSON.parse(rig.read(path));
  ok(client_id);
  rig.write(path, JSON.stringify(older));
  await rig.ok("env");
  equal(JSON.parse(rig.read(path)).client_id, client_id);
});

Deno.test("npm reads a scope that a route names, and prints the reason for a refusal", async () => {
  await using rig = await Rig.create();
  const registry = `--registry=https://localhost:${rig.upstream().port}`;
  rig.configure({ routes: [rig.route({ match: { paths: ["/@acme/**"] } })] });
  const view = `npm view ${registry} --fetch-retries=0 --no-update-notifier`;
  const { stderr } = await rig.cordon(["run", "--", "sh", "-c", `${view} @acme/kit 2>&-; ${view} other`]);
  deepEqual(rig.requests.map(({ head }) => head.split(" ")[1]), ["/@acme%2fkit"]);
  match(stderr, /other - Cordon: the method and path fit none of this host's routes/);
  const path = "/@acme%2fkit";
  equal(judge({ allow: ["GET /@acme/**"] }, [{ name: `GET ${path}`, path }]).verdict, "allow");
});
