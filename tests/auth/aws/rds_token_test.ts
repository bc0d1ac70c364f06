import { deepEqual, equal, match, ok, throws } from "node:assert/strict";
import { rdsToken, RdsTokens } from "../../../lib/auth/aws/rds_token.ts";
import { fromLatin1, int32, toLatin1 } from "../../../lib/base/bytes.ts";
import { validateConfig } from "../../../lib/config/validate.ts";
import { pump } from "../../../lib/net/pump.ts";
import { Wire } from "../../../lib/net/wire.ts";
import { readInt32 } from "../../../lib/postgres/startup.ts";
import { SecretReader } from "../../../lib/secrets/cache/reader.ts";
import { Secret } from "../../../lib/secrets/secret.ts";
import { Peer } from "../../support/peer.ts";
import { postgresBin } from "../../support/postgres.ts";
import { freePort } from "../../support/programs.ts";
import { Rig } from "../../support/proxy.ts";
import { processJson, REAL, require } from "./smithy.ts";

const { Signer } = require("@aws-sdk/rds-signer");

/** Checks a token against the one that AWS's library makes at the same time. */
async function checkToken(token, { hostname, port, username, credentials = REAL }) {
  const partsOf = (text) => [text.split("?")[0], Object.fromEntries(new URLSearchParams(text.split("?")[1]))];
  const madeAt = Date.parse(partsOf(token)[1]["X-Amz-Date"].replace(/(....)(..)(..T..)(..)/, "$1-$2-$3:$4:"));
  const oracle = new Signer({ hostname, port, username, credentials, region: "eu-west-1" });
  const RealDate = Date;
  globalThis.Date = class extends RealDate {
    constructor(time = madeAt) {
      super(time);
    }
  };
  deepEqual(partsOf(token), partsOf(await oracle.getAuthToken().finally(() => globalThis.Date = RealDate)));
}

Deno.test("a token is the one that AWS's library makes", async () => {
  const [hostname, port] = ["app.a1b2.eu-west-1.rds.amazonaws.com", 5432];
  for (const [username, sessionToken] of [["app", undefined], ["é a&b=c+d@e", REAL.sessionToken]]) {
    const keys = { id: REAL.accessKeyId, secretKey: REAL.secretAccessKey, sessionToken };
    const token = rdsToken(keys, { authority: { host: hostname, port }, username, region: "eu-west-1" }, 1.8e12);
    equal(new URLSearchParams(token).get("X-Amz-Date"), "20270115T080000Z");
    await checkToken(token, { hostname, port, username, credentials: { ...REAL, sessionToken } });
  }
});

const word = (value) => toLatin1(int32(value));
const message = (type, body) => type + word(body.length + 4) + body;
const readSized = async (peer) => await peer.take(readInt32(fromLatin1(await peer.take(4)), 0) - 4);
const AUTH = { type: "aws_iam", username: "app", region: "eu-west-1", secret: { source: "file", path: "key" } };

/** A listener before a server that, like RDS, asks for a password inside TLS. It quotes any that it refuses. */
async function rdsRig({ accepts = () => true, request = word(3), auth = AUTH } = {}) {
  const rig = await Rig.create();
  rig.tokens = [];
  const inner = rig.upstream(async (peer) => {
    await readSized(peer);
    await (await peer.send(message("R", request))).take(1);
    const token = (await readSized(peer)).slice(0, -1);
    rig.tokens.push(token);
    const refusal = message("E", `SFATAL\0C28P01\0MPAM authentication failed with ${token}\0\0`);
    await (await peer.send(accepts(token) ? message("R", word(0)) + message("Z", "I") : refusal)).rest();
  });
  rig.server = rig.upstream(async (peer) => {
    await peer.take(8);
    await peer.send("S");
    await pump(new Wire(peer.conn), new Wire((await Peer.connect(inner.port)).conn));
  }, { plain: true });
  const port = freePort();
  rig.write("key", processJson());
  const listeners = [{ name: "db", port, upstream: `localhost:${rig.server.port}`, auth }];
  rig.configure({ listeners, audit: { path: "audit.jsonl" } });
  rig.proxy = await rig.start("--log-level trace");
  rig.logIn = () =>
    rig.exec([`${postgresBin()}/psql`, "-Xw", `host=127.0.0.1 port=${port} sslmode=disable user=any`, "-c", "\\q"]);
  return rig;
}

Deno.test("a listener logs in with a token for its server and user", async () => {
  await using rig = await rdsRig();
  equal((await rig.logIn()).code, 0);
  await checkToken(rig.tokens[0], { hostname: "localhost", port: rig.server.port, username: "app" });
});

Deno.test("when kept keys are refused, the login is tried again with those that replaced them", async () => {
  const auth = { ...AUTH, secret: { ...AUTH.secret, cache_ttl: "1h" } };
  await using rig = await rdsRig({ auth, accepts: (token) => token.includes("AKIANEXT") });
  rig.write("key", "AKIANEXT:the-next-secret-key");
  equal((await rig.logIn()).code, 0);
  equal(rig.tokens.length, 2);
});

Deno.test("a refused token is replaced if the keys changed while it was on its way, and only then", async () => {
  let keys = "AKIAFIRST:the-first-secret-key";
  using reader = new SecretReader(() => Promise.resolve(new Secret(fromLatin1(keys))), { ttlMs: 0 });
  const tokens = new RdsTokens(reader, { authority: { host: "db.test", port: 5432 }, username: "app", region: "r" });
  const old = await tokens.next();
  keys = "AKIANEXT:the-next-secret-key";
  const current = await tokens.next();
  match(toLatin1((await tokens.replacementFor(old)).reveal()), /AKIANEXT/);
  equal(await tokens.replacementFor(current), undefined);
});

Deno.test("a refused token reaches no client, log or file", async () => {
  await using rig = await rdsRig({ accepts: () => false });
  const { stderr } = await rig.logIn();
  match(stderr, /PAM authentication failed/);
  await rig.proxy.stop();
  equal(rig.tokens.length, 1);
  ok(!/X-Amz-S/.test(stderr + rig.proxy.output + rig.read("audit.jsonl")));
});

Deno.test("expired keys make no token", async () => {
  await using rig = await rdsRig();
  rig.write("key", processJson(REAL, "2020-01-01T00:00:00Z"));
  match((await rig.logIn()).stderr, /the AWS keys expired/);
  equal(rig.server.connections, 0);
});

Deno.test("a server that asks for SCRAM is not using IAM for this user, and the error says so", async () => {
  await using rig = await rdsRig({ request: `${word(10)}SCRAM-SHA-256\0\0` });
  match((await rig.logIn()).stderr, /GRANT rds_iam/);
  deepEqual(rig.tokens, []);
});

Deno.test("aws_iam needs a region, and TLS", () => {
  const load = (more) => () =>
    validateConfig({ listen: 1, listeners: [{ name: "db", port: 2, upstream: "localhost:5432", ...more }] }, "/c.toml");
  throws(load({ auth: { ...AUTH, region: undefined } }), /auth\.region: is missing/);
  throws(load({ auth: AUTH, upstream_tls: "none" }), /upstream_tls: "none" does not go with aws_iam/);
});
