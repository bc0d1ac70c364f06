import { deepEqual, equal, match, ok } from "node:assert/strict";
import { generateKeyPairSync, verify } from "node:crypto";
import { readRsaKey } from "../../lib/auth/tokens/jwt.ts";
import { utf8 } from "../../lib/base/bytes.ts";
import { claimsOf } from "../../lib/http/jwt_claims.ts";
import { background, eventually, freePort, isListening, ROOT } from "../support/programs.ts";
import { errorOf, get, reply, Rig } from "../support/proxy.ts";
import { jsonReply, recording } from "./support.ts";

const TOKEN = "ghs_0123456789abcdefghij";
const BASIC = `Basic ${btoa(`x-access-token:${TOKEN}`)}`;
const { privateKey, publicKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
const PEM = privateKey.export({ type: "pkcs1", format: "pem" });

/** Mints as GitHub's documentation says, for installation 7 of app 12, and echoes any other request. */
function github({ head, header }) {
  if (!head.startsWith("POST /api/v3/app/")) return reply(`${header("authorization")} ${BASIC}`);
  const [, signed, signature] = /Bearer (.*)\.(.*)/.exec(header("authorization"));
  const { iss, iat, exp } = claimsOf(signed);
  const now = Date.now() / 1000;
  const valid =
    verify("sha256", utf8(signed), publicKey, Uint8Array.fromBase64(signature, { alphabet: "base64url" })) &&
    iss === "12" && iat <= now && exp > now && exp <= now + 600 && header("user-agent");
  if (!valid) return jsonReply({ message: "WORDS" }, "401 Unauthorized");
  if (!head.includes("/app/installations/7/access_tokens ")) return jsonReply({ message: "WORDS" }, "404 Not Found");
  return jsonReply({ token: TOKEN, expires_at: new Date(Date.now() + 3_600_000).toISOString() }, "201 Created");
}

async function installed(changes = {}, gitPort = freePort()) {
  const rig = await Rig.create();
  rig.write("key", PEM);
  rig.api = recording(rig, github);
  const auth = { type: "github_app", app_id: 12, installation_id: 7, api_url: `${rig.api.url}/api/v3/`, ...changes };
  rig.configure({
    routes: [rig.api.port, gitPort].map((port) => rig.route({ name: `r${port}`, match: { port }, auth })),
  });
  await rig.start();
  return rig;
}

Deno.test("one narrowed installation token serves the API as a bearer, and git as Basic", async () => {
  const port = freePort();
  const narrowing = { repositories: ["site"], permissions: { contents: "write" } };
  await using rig = await installed(narrowing, port);
  match((await rig.ask(get("/api/v3/repos/acme/site/contents/info/refs"))).body, /^Bearer \*+ Basic \*+$/);
  equal(rig.api.requests[1].header("authorization"), `Bearer ${TOKEN}`);
  deepEqual(JSON.parse(rig.api.requests[0].body), narrowing);

  rig.write("leaf.pem", rig.leaf.cert);
  rig.write("leaf-key.pem", rig.leaf.key);
  rig.cleanup.use(background(["node", `${ROOT}/tests/clients/git_server.js`, `${port}`, BASIC], rig.options()));
  await eventually(() => isListening(port));
  const script = `set -e
    git init -q --bare -b main acme/site.git
    git init -q -b main work
    git -C work -c user.name=a -c user.email=a@example.com commit -q --allow-empty -m pushed
    git -C work push -q "$0" main
    git clone -q "$0" copy
    git -C copy log --format=%s`;
  const env = { HTTPS_PROXY: `http://127.0.0.1:${rig.port}`, GIT_SSL_CAINFO: rig.ca };
  equal(await rig.must(["sh", "-c", script, `https://localhost:${port}/acme/site.git`], { env }), "pushed\n");
  equal(rig.api.requests.length, 2);
});

Deno.test("GitHub's refusal gives its status and a fix, but not its words", async () => {
  for (
    const [changes, message] of [[{ app_id: 13 }, /401. Check app_id/], [
      { installation_id: 8 },
      /404. Check installation_id/,
    ]]
  ) {
    await using rig = await installed(changes);
    const answer = await rig.ask(get());
    equal(answer.status, 503);
    match(errorOf(answer).message, message);
    ok(!answer.body.includes("WORDS"));
  }
});

Deno.test("a private key is read however its lines were kept, and anything else is not", () => {
  for (const pem of [PEM, privateKey.export({ type: "pkcs8", format: "pem" })]) {
    for (const end of ["\n", "\r\n", " ", "\\n", ""]) ok(readRsaKey(pem.replaceAll("\n", end)).equals(privateKey));
  }
  const curve = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({ type: "pkcs8", format: "pem" });
  const cut = PEM.replace(/\n.*\n/, "\n");
  for (const text of ["ghp_token", curve, cut, publicKey.export({ type: "spki", format: "pem" })]) {
    equal(readRsaKey(text), undefined);
  }
});
