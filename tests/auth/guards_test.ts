// Each check that the auth types make, in this process and one at a time.

import { deepEqual, equal, match, ok, rejects, throws } from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { basic, basicUser } from "../../lib/auth/basic.ts";
import { body } from "../../lib/auth/body.ts";
import { combine } from "../../lib/auth/combine.ts";
import { Credential, CredentialSource } from "../../lib/auth/credential.ts";
import { header } from "../../lib/auth/fixed.ts";
import { path } from "../../lib/auth/path.ts";
import { query } from "../../lib/auth/query.ts";
import { readRsaKey } from "../../lib/auth/tokens/jwt.ts";
import { errorCodeOf, isToken } from "../../lib/auth/tokens/token_request.ts";
import { fromLatin1, toLatin1 } from "../../lib/base/bytes.ts";
import { Logger } from "../../lib/base/log.ts";
import { validateConfig } from "../../lib/config/validate.ts";
import { parseObject } from "../../lib/config/json.ts";
import { parseField } from "../../lib/http/head.ts";
import { claimsOf } from "../../lib/http/jwt_claims.ts";
import { Wire } from "../../lib/net/wire.ts";
import { SecretResolver } from "../../lib/secrets/resolver.ts";
import { Sandbox } from "../support/sandbox.ts";

const FORM = "Content-Type: application/x-www-form-urlencoded";
const pemOf = (...kind) => generateKeyPairSync(...kind).privateKey.export({ type: "pkcs8", format: "pem" });
const RSA = pemOf("rsa", { modulusLength: 1024 });

const request = (target, ...lines) => ({ method: "POST", target, fields: lines.map(parseField) });
const linesOf = ({ fields }) => fields.map(({ line }) => line);

Deno.test("a secret that could end its header or its user name is refused", () => {
  for (const secret of ["a\r\nX: y", "a\nb", "a\0", "a\x7f"]) {
    throws(() => header({ header_name: "X" }, secret), /line break/);
    throws(() => basic({ username: "u" }, secret), /line break/);
    throws(() => basicUser({}, secret), /line break/);
  }
  throws(() => basicUser({}, "a:b"), /colon/);
  throws(() => body({ field: "/k" }, "\xff"), /not UTF-8/);
});

Deno.test("a secret is escaped for its place, and masked in the form that was sent", () => {
  const secret = 'a/?&"b';
  const [inPath, inQuery] = [path({ template: "/{secret}/" }, secret), query({ param: "k" }, secret)];
  deepEqual([inPath.retarget("/x/y"), inQuery.retarget("/")], ["/a%2F%3F%26%22b/y", "/?k=a%2F%3F%26%22b"]);
  deepEqual(
    [
      header({ header_name: "X" }, secret),
      basic({ username: "u" }, secret),
      inPath,
      inQuery,
      body({ field: "/k" }, secret),
    ]
      .map(({ masked }) => masked),
    [[], [btoa(`u:${secret}`)], ["a%2F%3F%26%22b"], ["a%2F%3F%26%22b"], ['a/?&\\"b']].map((
      more,
    ) => [[secret, ...more]]),
  );
});

Deno.test("a key goes in no path that differs from the template, or that could lead elsewhere", () => {
  const { retarget } = path({ template: "/bot{secret}/" }, "real");
  equal(retarget("/other/botx/"), "/other/botx/");
  throws(() => retarget("/botx/%2e%2e/echo"), /dot segments/);
});

Deno.test("the client's own credential is removed, wherever the route puts its own", () => {
  const injection = header({ header_name: "X-Key" }, "real-secret");
  const credential = new Credential(injection, true);
  deepEqual(linesOf(credential.inject(request("/", "Authorization: a", "x-key: b", "X-KEY: c"))), [
    "X-Key: real-secret",
  ]);
  deepEqual([!!credential.patterns, !!new Credential(injection, false).patterns], [true, false]);
});

Deno.test("a key goes only in a body that the server will read as Cordon does", () => {
  const { rewrite, bodyLimit } = body({ field: "k" }, "real");
  const send = (...lines) => rewrite({ ...request("/", ...lines), body: fromLatin1("k=dummy") });
  const sent = send(FORM, "Content-MD5: old", "Content-Digest: old");
  deepEqual([toLatin1(sent.body), linesOf(sent), bodyLimit()], ["k=real", [FORM], 1 << 20]);
  throws(() => send(FORM, "Content-Encoding: gzip"), /compressed/);
  throws(() => send(FORM, FORM), /more than one Content-Type/);
  throws(() => send("Content-Type: text/plain"), /is not application/);
  throws(() => send(`${FORM}; charset=utf-16`), /charset/);
});

Deno.test("of several credentials all are masked, the main one acts last, and each hears of a 401", async () => {
  const heard = [];
  const part = (name, limit) => {
    const rewrite = (request) => ({ target: request.target + name, repliesAsStored: true });
    const injection = { masked: [[name]], rewrite, bodyLimit: () => limit };
    return { get: () => injection, rejected: (given) => Promise.resolve(heard.push(given === injection) > 1) };
  };
  const both = combine([part("main", 0), part("extra", 5)]);
  const whole = both.get();
  deepEqual([whole.masked, whole.bodyLimit(), whole.rewrite({ target: "/" })], [[["main"], ["extra"]], 5, {
    target: "/extramain",
    repliesAsStored: false,
  }]);
  deepEqual([await both.rejected(whole), heard], [true, [true, true]]);

  const failing = { get: () => Promise.reject(new Error("first")) };
  await rejects(combine([failing, { get: () => JSON.parse("") }]).get(), /first/);
});

Deno.test("nothing in a token server's reply can break a header, or repeat a secret in an error", () => {
  deepEqual(["a-b.c", "", "a b", "a\r\nb", "é", "a".repeat(16385), 1].filter(isToken), ["a-b.c"]);
  const codeOf = (error) => errorCodeOf({ content: { error } }, ["my_secret"]);
  deepEqual(["invalid_grant", "some words", "a1", "secret", "bad_my_secret"].map(codeOf).filter(Boolean), [
    "invalid_grant",
  ]);
  deepEqual(["{secret", "[1]", "null"].map(parseObject), [{}, {}, {}]);
  deepEqual([RSA, pemOf("ed25519")].map((pem) => !!readRsaKey(pem)), [true, false]);
});

/** A route's credentials, from a token server that answers with `rig.answer`. The secret is in the file `key`. */
function minting(auth, key = "first-secret") {
  const rig = new Sandbox();
  rig.write("key", key);
  rig.requests = [];
  rig.answer = () => Response.json({ access_token: `token-${rig.requests.length}`, token: "installation-token" });
  const { addr: { port } } = rig.cleanup.use(
    Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
      rig.requests.push({ authorization: request.headers.get("authorization"), body: await request.text() });
      return rig.answer();
    }),
  );
  const url = { [auth.type === "oauth2" ? "token_url" : "api_url"]: `http://127.0.0.1:${port}/token` };
  const secret = { source: "file", path: "key", cache_ttl: "1h" };
  const routes = [{ name: "r", match: { host: "a.test" }, auth: { ...auth, ...url, secret } }];
  const config = validateConfig({ listen: 1, routes }, rig.path("cordon.toml"));
  const dialer = { connect: async () => Wire.overTcp(await Deno.connect({ hostname: "127.0.0.1", port })) };
  rig.secrets = rig.cleanup.use(new SecretResolver(config));
  rig.reader = rig.secrets.reader(config.routes[0].auth.secret);
  const context = { secrets: rig.secrets, dialer, log: new Logger("error") };
  rig.source = rig.cleanup.use(new CredentialSource(config.routes[0], context));
  rig.get = () => Promise.try(() => rig.source.get());
  return rig;
}

const CLIENT = { type: "oauth2", grant: "client_credentials", client_id: "c:1" };
const APP = {
  type: "github_app",
  app_id: "1",
  installation_id: "2",
  repositories: ["a"],
  permissions: { issues: "read" },
};

Deno.test("a client secret is sent once and escaped, and a token is masked with the one before it", async () => {
  await using rig = minting(CLIENT, "a:b");
  await rig.source.rejected(await rig.get());
  deepEqual(rig.requests[0], { authorization: `Basic ${btoa("c%3A1:a%3Ab")}`, body: "grant_type=client_credentials" });
  deepEqual(new Set((await rig.get()).injection.masked.flat()), new Set(["token-1", "token-2"]));
});

Deno.test("a token is dropped with the secret that it came from", async () => {
  await using rig = minting(CLIENT);
  await rig.get();
  rig.reader.drop();
  deepEqual(linesOf((await rig.get()).injection), ["Authorization: Bearer token-2"]);
});

Deno.test("a token in an error reply, or one that is no token, is not used", async () => {
  for (const [auth, key] of [[CLIENT], [APP, RSA]]) {
    for (const [token, status] of [["a", 400], ["a\r\nX: y", 200]]) {
      await using rig = minting(auth, key);
      rig.answer = () => Response.json({ access_token: token, token }, { status });
      await rejects(rig.get(), new RegExp(`answered ${status}`));
    }
  }
});

Deno.test("a kept secret that the token server refuses is read again", async () => {
  for (const [auth, key] of [[CLIENT, "first-secret"], [APP, RSA]]) {
    await using rig = minting(auth, key);
    rig.answer = () => (rig.write("key", "replaced"), Response.json({ error: "first-secret" }, { status: 401 }));
    await rejects(rig.get(), /answered 401$/);
    equal(await rig.reader.use((secret) => toLatin1(secret.reveal())), "replaced");
  }
});

Deno.test("a secret with a line break is sent to no token server", async () => {
  await using rig = minting(CLIENT, "a\nb");
  await rejects(rig.get(), /line break/);
  deepEqual(rig.requests, []);
});

Deno.test("an assertion is good only at the route's token URL", async () => {
  const account = JSON.stringify({ client_email: "a@p.test", private_key: RSA, token_uri: "https://other.test/" });
  await using rig = minting({ type: "oauth2", grant: "jwt_bearer", scopes: ["read"] }, account);
  await rig.get();
  const { aud, scope, iat, exp } = claimsOf(new URLSearchParams(rig.requests[0].body).get("assertion"));
  match(aud, /^http:\/\/127\.0\.0\.1:\d+\/token$/);
  deepEqual([scope, exp - iat], ["read", 3600]);
});

Deno.test("an installation token is narrowed, and masked as git sends it too", async () => {
  await using rig = minting(APP, RSA);
  const { injection } = await rig.get();
  deepEqual(JSON.parse(rig.requests[0].body), { repositories: ["a"], permissions: { issues: "read" } });
  ok(injection.masked.flat().includes(btoa("x-access-token:installation-token")));
});
