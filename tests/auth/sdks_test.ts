// Official SDKs under their APIs' real names. The test runs itself again in a namespace with only loopback.

import { deepEqual, equal, ok } from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { PLACEHOLDER } from "../../lib/config/placeholder.ts";
import { issueLeaf } from "../../lib/tls/leaf.ts";
import { serve } from "../support/peer.ts";
import { must, ROOT } from "../support/programs.ts";
import { KEY, Rig } from "../support/proxy.ts";
import { DENO_DIR } from "../support/sandbox.ts";
import { jsonReply } from "./support.ts";

const GOOGLE = {
  type: "oauth2",
  grant: "jwt_bearer",
  token_url: "https://oauth2.googleapis.com/token",
  scopes: ["read"],
};
const second = { source: "file", path: "second" };
const ROUTES = [
  {
    host: "api.linear.app",
    placeholder_env: "LINEAR_API_KEY",
    auth: { type: "header", header_name: "Authorization", scheme: "" },
  },
  { host: "acme.chargebee.com", placeholder_env: "CHARGEBEE_API_KEY", auth: { type: "basic_user" } },
  { host: "sandbox.plaid.com", paths: ["/accounts/get"], auth: { type: "body", field: "/secret" } },
  {
    host: "sandbox.plaid.com",
    placeholder_env: "PLAID_SECRET",
    auth: { type: "header", header_name: "PLAID-SECRET" },
    extra_auth: [{
      type: "header",
      header_name: "PLAID-CLIENT-ID",
      placeholder_env: "PLAID_CLIENT_ID",
      secret: second,
    }],
  },
  {
    host: "hooks.slack.com",
    placeholder_env: "SLACK_HOOK",
    auth: { type: "path", template: "/services/T1/B1/{secret}" },
  },
  {
    host: "slack.com",
    paths: ["/api/oauth.v2.access"],
    placeholder_env: "SLACK_CLIENT_SECRET",
    auth: { type: "body", field: "client_secret" },
  },
  {
    host: "*.googleapis.com",
    keep_client_auth: true,
    auth: { ...GOOGLE, secret: { source: "file", path: "account" } },
  },
];

async function inNamespace() {
  const interfaces = JSON.parse(await must(["ip", "-json", "address"]));
  ok(interfaces.every(({ addr_info }) => addr_info.length === 0), "this test must run with no network");
  await must(["ip", "link", "set", "lo", "up"]);
  await using rig = await Rig.create();
  const hosts = [...ROUTES.slice(0, -1).map(({ host }) => host), "storage.googleapis.com", "oauth2.googleapis.com"];
  await must(["mount", "--bind", rig.write("hosts", `127.0.0.1 localhost ${hosts.join(" ")}\n`), "/etc/hosts"]);
  const answer = () => jsonReply({ ok: true, data: {}, customer: {}, access_token: "minted-token" });
  using _ = serve(rig.answering(answer), await issueLeaf(rig.upstreamCa, hosts), { port: 443 });

  const private_key = generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({
    type: "pkcs8",
    format: "pem",
  });
  rig.write("account", JSON.stringify({ client_email: "real@p.example", private_key }));
  rig.write("second", "real-client-id");
  rig.configure({
    routes: ROUTES.map(({ host, paths, ...rest }, i) => rig.route({ name: `r${i}`, match: { host, paths }, ...rest })),
  });
  const client = [
    Deno.execPath(),
    "run",
    "-A",
    "--node-modules-dir=manual",
    "--no-lock",
    `${ROOT}/tests/auth/call_with_sdks.js`,
  ];
  const options = { cwd: `${ROOT}/tests/auth`, env: { METADATA_SERVER_DETECTION: "none" } };
  await rig.ok(["run", "--config", rig.path("cordon.toml"), "--", ...client], options);

  const [linear, chargebee, twoKeys, json, hook, form, mint, ...google] = rig.requests;
  equal(linear.header("authorization"), KEY);
  equal(chargebee.header("authorization"), `Basic ${btoa(`${KEY}:`)}`);
  deepEqual([twoKeys.header("plaid-secret"), twoKeys.header("plaid-client-id")], [KEY, "real-client-id"]);
  deepEqual(JSON.parse(json.body), { access_token: PLACEHOLDER, secret: KEY });
  deepEqual([hook.head.split(" ")[1], JSON.parse(hook.body).text], [`/services/T1/B1/${KEY}`, PLACEHOLDER]);
  equal(form.body, `client_id=1&client_secret=${KEY}&code=c`);
  ok(mint.header("user-agent").startsWith("cordon/"));
  deepEqual(google.map(({ header }) => header("authorization")), ["Bearer minted-token", "Bearer minted-token"]);
}

Deno.test("an official SDK works with each way of sending a key", async () => {
  if (Deno.env.has("CORDON_TEST_IN_NAMESPACE")) return await inNamespace();
  const again = [Deno.execPath(), "test", "-A", "--no-check", "--cached-only", import.meta.filename];
  await must(["unshare", "-rnm", ...again], {
    cwd: ROOT,
    env: { CORDON_TEST_IN_NAMESPACE: "1", DENO_DIR, NO_COLOR: "1" },
  });
});
