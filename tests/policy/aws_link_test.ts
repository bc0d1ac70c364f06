import { equal } from "node:assert/strict";
import { PLACEHOLDER } from "../../lib/config/placeholder.ts";
import { validateConfig } from "../../lib/config/validate.ts";
import { compilePolicy, decide } from "../../lib/policy/decide.ts";

const BUCKET = "bucket.s3.eu-west-1.amazonaws.com";
const linkOf = (keyId) => `/file?X-Amz-Credential=${keyId}%2F20260101%2Feu-west-1%2Fs3%2Faws4_request`;

function actionFor(host, target, { fields = [], ...route } = {}) {
  const auth = {
    type: "aws_sigv4",
    services: ["s3"],
    regions: ["eu-west-1"],
    secret: { source: "env", name: "KEYS" },
  };
  const config = validateConfig({
    listen: 1,
    routes: [{ name: "s3", match: { host }, auth, ...route }],
  }, "/c.toml");
  const what = { method: "GET", target, fields, secure: true };
  return decide(compilePolicy(config), {
    authority: { host, port: 443 },
    tokenStatus: "valid",
    what,
  }).action;
}

Deno.test("on Amazon's S3 hosts, public objects and other people's links go on without the keys", () => {
  equal(actionFor(BUCKET, "/file"), "forward");
  equal(actionFor(BUCKET, linkOf("AKIAOTHER")), "forward");
  equal(actionFor(BUCKET, linkOf(PLACEHOLDER)), "inject");
  equal(
    actionFor(BUCKET, "/file", {
      fields: [{ name: "authorization", value: "AWS4-HMAC-SHA256" }],
    }),
    "inject",
  );
  equal(
    actionFor(BUCKET, "/file", { match: { host: BUCKET, paths: ["/other"] } }),
    "deny",
  );
});

Deno.test("on other hosts, another's link is kept only with keep_client_auth", () => {
  equal(actionFor("s3.test", linkOf("AKIAOTHER")), "inject");
  equal(
    actionFor("s3.test", linkOf("AKIAOTHER"), { keep_client_auth: true }),
    "forward",
  );
  equal(
    actionFor("s3.test", linkOf(PLACEHOLDER), { keep_client_auth: true }),
    "inject",
  );
});
