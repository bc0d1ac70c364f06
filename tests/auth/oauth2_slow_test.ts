import { deepEqual, equal, match, ok } from "node:assert/strict";
import { generateKeyPairSync, verify } from "node:crypto";
import { utf8 } from "../../lib/base/bytes.ts";
import { PLACEHOLDER } from "../../lib/config/placeholder.ts";
import { claimsOf } from "../../lib/http/jwt_claims.ts";
import { eventually, freePort } from "../support/programs.ts";
import { auditOf, errorOf, get, KEY, reply, Rig } from "../support/proxy.ts";
import { CLIENT_SECRET, FORM, JSON_TYPE, jsonReply, post, recording, startProvider } from "./support.ts";

const CLIENT = { type: "oauth2", grant: "client_credentials", client_id: "c:1" };
const numbered = (_, count) => jsonReply({ access_token: `minted-token-${count}`, expires_in: 3600 });

/** A proxy for an API at 127.0.0.1, whose tokens come from a scripted server at localhost. */
async function minting(respond, { auth = {}, config = {}, key = KEY, api = () => reply() } = {}) {
  const rig = await Rig.create();
  rig.write("key", key);
  rig.api = rig.upstream(rig.answering(api));
  rig.server = recording(rig, respond);
  const route = rig.route({
    match: { host: "127.0.0.1" },
    auth: { ...CLIENT, token_url: `${rig.server.url}/token`, ...auth },
  });
  rig.configure({ routes: [route], audit: { path: "audit.jsonl" }, ...config });
  rig.proxy = await rig.start("--log-level debug");
  rig.call = (path = "/") => rig.ask(get(path).replace("localhost", "127.0.0.1"), { host: "127.0.0.1" });
  rig.askServer = (request) => rig.ask(request, { port: rig.server.port });
  return rig;
}

Deno.test("client credentials get a token from a real server, and its refusal is named", async () => {
  await using rig = await Rig.create();
  const { token_url, exchanges } = await startProvider(rig);
  rig.write("key", "wrong-secret");
  rig.configure({
    routes: [rig.route({ match: { port: rig.api.port }, auth: { ...CLIENT, token_url, scopes: ["read", "write"] } })],
  });
  const proxy = await rig.start();
  await eventually(() => /file:.*key, for a token from localhost:\d+/.test(proxy.output));
  const report = await rig.json(`route test GET https://localhost:${rig.api.port}/`);
  deepEqual([report.auth, report.token_url], ["oauth2 client_credentials", token_url]);
  equal((await rig.json(`route test POST ${token_url}`)).decision, "answer");

  const refused = await rig.ask(get());
  equal(refused.status, 503);
  match(errorOf(refused).message, /route api: the token server answered 401 \(invalid_client\). Check client_id/);
  rig.write("key", CLIENT_SECRET);
  await rig.ok("reload");
  for (let i = 0; i < 3; i++) equal((await rig.ask(get("/", "Authorization: Bearer x\r\n"))).body, "scope read write");
  equal(exchanges.length, 2);
});

Deno.test("token_params go with the first token request and with a refresh", async () => {
  const token_params = { resource: "https://api.example/?a=b&c", source: "cordon" };
  for (const grant of ["client_credentials", "refresh_token"]) {
    await using rig = await minting(numbered, { auth: { grant, token_params, client_auth: "body" } });
    await rig.call();
    deepEqual(Object.fromEntries(new URLSearchParams(rig.server.requests[0].body)), {
      ...token_params,
      grant_type: grant,
      client_id: "c:1",
      [grant === "refresh_token" ? grant : "client_secret"]: KEY,
    });
  }
});

Deno.test("a token request can carry its secret in a JSON body", async () => {
  await using rig = await minting(numbered, { auth: { client_auth: "body", token_format: "json", audience: "api" } });
  await rig.call();
  const [{ header, body }] = rig.server.requests;
  deepEqual([header("authorization"), header("content-type")], [undefined, "application/json"]);
  deepEqual(JSON.parse(body), {
    grant_type: "client_credentials",
    client_id: "c:1",
    client_secret: KEY,
    audience: "api",
  });
});

Deno.test("a service account signs an assertion for the configured URL, whatever its key file says", async () => {
  const { privateKey, publicKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const private_key = privateKey.export({ type: "pkcs8", format: "pem" });
  const key = JSON.stringify(
    { client_email: "sa@p.example", private_key, token_uri: "https://other.example/" },
    null,
    2,
  );
  const auth = { grant: "jwt_bearer", client_id: undefined, scopes: ["a", "b"], subject: "me@p.example" };
  await using rig = await minting(numbered, { key, auth });
  await rig.call();
  equal(rig.requests[0].header("authorization"), "Bearer minted-token-1");
  const { assertion, ...rest } = Object.fromEntries(new URLSearchParams(rig.server.requests[0].body));
  deepEqual(rest, { grant_type: "urn:ietf:params:oauth:grant-type:jwt-bearer" });
  const { iat, exp, ...claims } = claimsOf(assertion);
  deepEqual(claims, { iss: "sa@p.example", sub: "me@p.example", aud: `${rig.server.url}/token`, scope: "a b" });
  equal(exp - iat, 3600);
  const [, signed, signature] = /(.*)\.(.*)/.exec(assertion);
  ok(verify("sha256", utf8(signed), publicKey, Uint8Array.fromBase64(signature, { alphabet: "base64url" })));

  rig.write("key", key.slice(0, -20));
  match((await rig.cordon("doctor")).stdout, /the secret is not a service account's key/);
});

Deno.test("a 401 brings a new token, and both it and the one before are masked, across a reload too", async () => {
  const api = ({ head }) =>
    reply("minted-token-1 minted-token-2 minted-token-3", "", head.includes("/no") ? "401 No" : "200 OK");
  let count = 0;
  const stale = (request) => api({ head: request.header("authorization").endsWith("-1") && count++ > 0 ? "/no" : "" });
  await using rig = await minting(numbered, { api: stale });
  equal((await rig.call()).body, "************** minted-token-2 minted-token-3");
  await eventually(async () => (await rig.call()).body === "************** ************** minted-token-3");
  await rig.ok("reload");
  equal((await rig.call()).body, "minted-token-1 ************** **************");
});

Deno.test("a token lasts as long as its server says, by expires_in or by its own exp", async () => {
  const jwt = (claims) => `e30.${btoa(JSON.stringify(claims)).replaceAll("=", "")}.signature`;
  const answers = [
    jsonReply({ access_token: "first-token", expires_in: "0.2" }),
    jsonReply({ access_token: jwt({ exp: 1_000_000_000.2 }) }, "200 OK", "Date: Sun, 09 Sep 2001 01:46:40 GMT\r\n"),
    jsonReply({ access_token: "last-token", expires_in: 0, token_type: 7, scope: [] }),
  ];
  await using rig = await minting((_, count) => answers[count - 1]);
  await eventually(async () => (await rig.call(), rig.requests.at(-1).header("authorization") === "Bearer last-token"));
  await rig.call();
  equal(rig.server.requests.length, 3);
});

Deno.test("a failed mint is a 503 that never repeats the server's words, and is not tried again at once", async () => {
  let answer;
  await using rig = await minting(() => answer, { key: "plain_secret" });
  const elsewhere = recording(rig, numbered);
  const heard = [];
  for (
    const [given, cause] of [
      [jsonReply({ error: "invalid_scope", error_description: "WORDS" }, "400 WORDS"), /400 \(invalid_scope\)$/],
      [jsonReply({ error: { code: "quota_spent", message: "WORDS" } }, "429 Slow"), /429 \(quota_spent\)$/],
      [jsonReply({ ok: false, error: "invalid_code" }), /200 \(invalid_code\)$/],
      [jsonReply({ error: "bad_plain_secret" }, "400 Bad"), /400$/],
      [jsonReply({ error: "some WORDS" }, "400 Bad"), /400$/],
      [jsonReply({ access_token: "a\r\nX: WORDS" }), /200 with no usable token$/],
      [reply("<p>WORDS", "", "502 Bad"), /502$/],
      [reply("", `Location: ${elsewhere.url}/WORDS\r\n`, "307 Moved"), /307$/],
      ["WORDS\r\n\r\n", /malformed reply$/],
      [reply("WORDS".repeat(250_000)), /over 1 MiB$/],
    ]
  ) {
    answer = given;
    await rig.ok("reload");
    const refused = await rig.call();
    equal(refused.status, 503);
    match(errorOf(refused).cause, cause);
    heard.push(refused.body);
  }
  const before = rig.server.requests.length;
  for (let i = 0; i < 12; i++) equal((await rig.call()).status, 503);
  ok(rig.server.requests.length - before < 6);
  await rig.ok("stop");
  ok(!/WORDS|plain_secret/.test(heard.join() + rig.proxy.output + rig.read("audit.jsonl")));
  deepEqual([rig.requests, elsewhere.requests], [[], []]);
});

Deno.test("a token server that is down, or cannot be verified, is sent nothing", async () => {
  await using untrusted = await minting(numbered, { config: { tls: { upstream_ca_path: undefined } } });
  match(errorOf(await untrusted.call()).cause, /route api: the token request failed: .* failed TLS verification/);
  deepEqual(untrusted.server.requests, []);
  await using down = await minting(numbered, { auth: { token_url: `http://127.0.0.1:${freePort()}/` } });
  match(errorOf(await down.call()).cause, /cannot be reached/);
});

Deno.test("a client's token request with the dummy is answered with the dummy, and any other passes", async () => {
  await using rig = await minting(() => reply("real"));
  const dummy = { access_token: PLACEHOLDER, token_type: "Bearer", expires_in: 3600 };
  using peer = await rig.tunnel({ port: rig.server.port });
  for (
    const [request, expected] of [
      [post("/token", FORM, `grant_type=client_credentials&client_secret=${PLACEHOLDER}`), dummy],
      [
        post("/token?a", `${FORM}Authorization: Basic ${btoa(`c:${PLACEHOLDER.replaceAll("-", "%2D")}`)}\r\n`, "a=b"),
        dummy,
      ],
      [post("/token", JSON_TYPE, JSON.stringify({ refresh_token: PLACEHOLDER })), {
        ...dummy,
        refresh_token: PLACEHOLDER,
      }],
      [post("/token", FORM, `refresh_token=1%2F%2F${PLACEHOLDER}`), { ...dummy, refresh_token: `1//${PLACEHOLDER}` }],
    ]
  ) deepEqual(JSON.parse((await peer.ask(request)).body), expected);
  equal(rig.server.connections, 0);

  const own = post("/token", `Authorization: Basic ${btoa("c:own")}\r\n${FORM}`, `code=1&state=${PLACEHOLDER}`);
  equal((await peer.ask(own)).body, "real");
  deepEqual(rig.server.requests.map(({ head, body }) => head + body), [own]);
  // The rest of that host is as it was: this one is private, and so out of reach.
  equal(errorOf(await peer.ask(post("/revoke", FORM, `refresh_token=${PLACEHOLDER}`))).code, "address_refused");
  await rig.ok("stop");
  deepEqual(auditOf(rig).map(({ decision, route, status }) => [decision, route, status]), [
    ...Array(4).fill(["answer", "api", 200]),
    ["forward", undefined, 200],
    ["deny", undefined, 403],
  ]);
});

Deno.test("where egress is denied, a token URL answers the dummy and lets nothing out", async () => {
  await using rig = await minting(numbered, { config: { egress: { unmatched: "deny" } } });
  equal((await rig.askServer(post("/token", FORM, `client_secret=${PLACEHOLDER}`))).status, 200);
  for (const request of [post("/token", FORM, "client_secret=own"), get("/token")]) {
    match(errorOf(await rig.askServer(request)).cause, /neither routed nor allowed/);
  }
  equal(rig.server.connections, 0);
  equal((await rig.call()).status, 200);
});

Deno.test("a token URL on the route's own host is never sent the minted token", async () => {
  await using rig = await Rig.create();
  rig.api = recording(rig, numbered);
  rig.configure({ routes: [rig.route({ auth: { ...CLIENT, token_url: `${rig.api.url}/token` } })] });
  await rig.start();
  await rig.ask(post("/token", "Authorization: Basic b3du\r\n", "a=b"));
  deepEqual(rig.api.requests.map(({ header }) => header("authorization")), ["Basic b3du"]);
});
