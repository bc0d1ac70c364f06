// AWS's SDK as a client, and the variables that clients and secret commands are given.

import { deepEqual, equal, match, ok } from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { PLACEHOLDER } from "../../../lib/config/placeholder.ts";
import { reply } from "../../support/proxy.ts";
import { awsRig } from "./rig.ts";
import { processJson, REAL } from "./smithy.ts";

const OWN = {
  AWS_ACCESS_KEY_ID: "AKIAOWN",
  AWS_SECRET_ACCESS_KEY: "own-secret-key",
  AWS_SESSION_TOKEN: "own-session-token",
  AWS_PROFILE: "own-profile",
  AWS_BEARER_TOKEN_BEDROCK: "own-bedrock-key",
};
const DUMMIES = {
  AWS_ACCESS_KEY_ID: PLACEHOLDER,
  AWS_SECRET_ACCESS_KEY: PLACEHOLDER,
  AWS_REGION: "eu-west-1",
  AWS_DEFAULT_REGION: "eu-west-1",
};
const IDENTITY = "<GetCallerIdentityResult><Account>123</Account></GetCallerIdentityResult>";

/** The credentials and regions in the output of `env`. */
const awsIn = (output) =>
  Object.fromEntries([...output.matchAll(/^(AWS_(?!CA_|EC2_)\w+)=(.*)$/gm)].map(([, name, value]) => [name, value]));

Deno.test("the JavaScript SDK works under cordon run, and shows Cordon's refusals", async () => {
  const stored = gzipSync("a page");
  const respond = ({ head }) => {
    if (head.startsWith("GET")) return reply(stored.toString("latin1"), "Content-Encoding: gzip\r\n");
    if (head.startsWith("PUT")) return reply("", "ETag: stored\r\n");
    return reply(`<GetCallerIdentityResponse>${IDENTITY}</GetCallerIdentityResponse>`);
  };
  await using rig = await awsRig({ respond });
  rig.write("key", processJson(rig.keys = { ...REAL, sessionToken: undefined }));
  const argv = ["run", "--", "node", `${import.meta.dirname}/call_with_sdk.js`, `https://localhost:${rig.api.port}`];
  const { role, elsewhere, ...results } = JSON.parse(
    await rig.ok(argv, { env: { ...OWN, AWS_EC2_METADATA_DISABLED: "true" } }),
  );
  deepEqual(results, { buffer: "stored", stream: "stored", compressed: stored.toString("base64"), identity: "123" });
  match(role, /^CordonDenied: Cordon: sts:AssumeRole would hand the client real credentials/);
  match(elsewhere, /^CordonDenied: Cordon: the request is signed for the region us-west-2/);
  equal(rig.requests.length, 4);
  equal(rig.requests[1].header("x-amz-content-sha256"), "STREAMING-UNSIGNED-PAYLOAD-TRAILER");
  match(rig.requests[1].body, /x{1000}\r\n0\r\nx-amz-checksum-crc32:/);
});

Deno.test("a client gets the dummy keys, and none of the user's own", async () => {
  await using rig = await awsRig();
  deepEqual(awsIn(await rig.ok("run -- env", { env: OWN })), DUMMIES);
  deepEqual(awsIn(await rig.must(["sh", "-c", `${await rig.ok("env", { env: OWN })}\nenv`], { env: OWN })), DUMMIES);
  const { AWS_REGION } = awsIn(await rig.ok("run -- env", { env: { AWS_DEFAULT_REGION: "us-west-2" } }));
  equal(AWS_REGION, "us-west-2");
});

Deno.test("without an AWS route, a client keeps the user's own", async () => {
  await using rig = await awsRig({ start: false });
  rig.configure({ routes: [rig.route()] });
  deepEqual(awsIn(await rig.ok("run -- env", { env: OWN })), OWN);
});

Deno.test("a secret command gets the user's own variables, and neither the dummy keys nor the proxy", async () => {
  const secret = { source: "command", argv: ["sh", "-c", 'env >"$HOME/seen"; cat "$HOME/keys"'] };
  await using rig = await awsRig({ auth: { secret }, start: false });
  rig.write(`${rig.home}/keys`, processJson());
  const seenWith = async (env) => {
    await using _proxy = await rig.start([], { env });
    return rig.read(`${rig.home}/seen`);
  };
  deepEqual(awsIn(await seenWith(OWN)), OWN);
  const variables = await rig.json("env");
  ok(
    variables.HTTPS_PROXY &&
      variables.AWS_ACCESS_KEY_ID,
  );
  equal((await seenWith(variables)).match(/^(?:AWS_(?:ACCESS|SECRET)|HTTPS?_PROXY).*/gim), null);
});
