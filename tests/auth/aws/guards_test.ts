// Each check that is made before a request is signed, in this process and one at a time.

import { deepEqual, equal, match, ok, throws } from "node:assert/strict";
import { awsVariablesToUnset } from "../../../lib/auth/aws/client_variables.ts";
import { MAX_FORM_BODY, MAX_HASHED_BODY, signingWith } from "../../../lib/auth/aws/sigv4.ts";
import { utf8 } from "../../../lib/base/bytes.ts";
import { parseField } from "../../../lib/http/head.ts";

const S3 = "s3.eu-west-1.amazonaws.com";
const AUTH = { services: ["s3", "sqs", "sts"], regions: ["eu-west-1", "us-east-1"] };
const KEYS = { id: "ID", secretKey: "secret-key", sessionToken: "session/token" };

const credential = (scope) => `d/20260101/${scope}/aws4_request`;
const signature = (scope, names = "host") => `AWS4-HMAC-SHA256 Credential=${credential(scope)}, SignedHeaders=${names}`;

function request({ host = S3, target = "/b/k", lines = [], ...rest } = {}) {
  const clientAuthorization = target.includes("X-Amz-") ? undefined : signature("eu-west-1/s3");
  const origin = { secure: true, authority: { host, port: 443 } };
  return { origin, method: "GET", target, fields: lines.map(parseField), clientAuthorization, ...rest };
}

function presigned(changes = {}, more = "") {
  const parameters = {
    Algorithm: "AWS4-HMAC-SHA256",
    Credential: credential("eu-west-1/s3"),
    Date: new Date().toISOString().replace(/[-:]|\.\d+/g, ""),
    Expires: "604800",
    SignedHeaders: "host",
    Signature: "0",
    ...changes,
  };
  return `/b/k?${Object.entries(parameters).map(([name, value]) => `X-Amz-${name}=${value}`).join("&")}${more}`;
}

const sign = (options, keys = KEYS) => signingWith(keys, AUTH).rewrite(request(options));
const signedNames = ({ fields }) => /SignedHeaders=([^,]*)/.exec(fields.at(-1).value)[1];

Deno.test("a signature that is out of scope, in doubt or beyond remaking is refused", () => {
  const hash = (value) => `x-amz-content-sha256: ${value}`;
  for (
    const [reason, options] of [
      [/for the service ec2/, { host: "store.test", clientAuthorization: signature("eu-west-1/ec2") }],
      [/for the region us-west-2/, { host: "store.test", clientAuthorization: signature("us-west-2/s3") }],
      [/serves s3/, { clientAuthorization: signature("eu-west-1/sqs") }],
      [/serves sqs in eu-west-1/, {
        host: "sqs.eu-west-1.amazonaws.com",
        clientAuthorization: signature("us-east-1/sqs"),
      }],
      [/no AWS signature/, { clientAuthorization: undefined }],
      [/no AWS signature/, { clientAuthorization: signature("eu-west-1/s3").replace("SHA256", "MD5") }],
      [/both in a header and/, { target: presigned(), clientAuthorization: signature("eu-west-1/s3") }],
      [/Credential is not/, { clientAuthorization: signature("s3") }],
      [/cannot sign s3express/, { clientAuthorization: signature("eu-west-1/s3express") }],
      [/Version 2/, { target: presigned({}, "&AWSAccessKeyId=a") }],
      [/SigV4a/, { target: presigned({ Algorithm: "AWS4-ECDSA-P256-SHA256" }) }],
      [/exactly one X-Amz-Expires/, { target: presigned({}, "&X-Amz-Expires=1") }],
      [/is malformed/, { target: presigned({ Expires: "1e9" }) }],
      [/is malformed/, { target: presigned({ Date: "20269999T000000Z" }) }],
      [/has expired/, { target: presigned({ Date: "20200101T000000Z" }) }],
      [/two values/, { lines: [hash("UNSIGNED-PAYLOAD"), hash("0".repeat(64))] }],
      [/two values/, { target: `/b/k?x-amz-content-sha256=${"0".repeat(64)}`, lines: [hash("UNSIGNED-PAYLOAD")] }],
      [/event stream/, { lines: ["Content-Type: application/vnd.amazon.eventstream"] }],
      [/signed chunks/, { lines: [hash("STREAMING-AWS4-HMAC-SHA256-PAYLOAD")] }],
      [/neither a hash/, { lines: [hash("anything")] }],
    ]
  ) throws(() => sign(options), reason);
});

Deno.test("a signature covers the host and every x-amz field, and none of the client's date or token", () => {
  const lines = ["X-Amz-Acl: private", "Content-Type: a/b", "X-Amz-Date: 1", "X-Amz-Security-Token: own", "Expect: x"];
  const sent = sign({ lines, clientAuthorization: signature("eu-west-1/s3", "expect") });
  equal(signedNames(sent), "content-type;host;x-amz-acl;x-amz-date;x-amz-security-token");
  deepEqual(sent.fields.filter(({ value }) => value === "1" || value === "own"), []);
});

Deno.test("a presigned URL is short-lived upstream, and of no use without a field that the client cannot choose", () => {
  const { target, fields } = sign({ target: presigned(), lines: ["x-cordon-nonce: known"] });
  const sent = new URLSearchParams(target.split("?")[1]);
  deepEqual([sent.getAll("X-Amz-Expires"), sent.get("X-Amz-SignedHeaders")], [["900"], "host;x-cordon-nonce"]);
  match(fields.map(({ value }) => value).join(), /^[\da-f-]{36}$/);
});

Deno.test("a body is read when it must be hashed, or could name a call that gives keys", () => {
  const { bodyLimit } = signingWith(KEYS, AUTH);
  const lines = ["x-amz-content-sha256: UNSIGNED-PAYLOAD"];
  const sts = { host: "sts.eu-west-1.amazonaws.com", clientAuthorization: signature("eu-west-1/sts"), lines };
  deepEqual([{}, { lines }, sts].map((options) => bodyLimit(request(options))), [MAX_HASHED_BODY, 0, MAX_FORM_BODY]);
});

Deno.test("the keys are masked in every form, and replies pass as stored only where none can hold one", () => {
  const masked = signingWith(KEYS, AUTH).masked.flat();
  const dump = (text) => utf8(text).toHex().match(/../g).join(" ");
  ok(
    [KEYS.secretKey, KEYS.sessionToken, dump("session/token"), dump("session%2Ftoken")].every((form) =>
      masked.includes(form)
    ),
  );
  const lasting = { id: "ID", secretKey: "secret-key" };
  deepEqual(signingWith(lasting, AUTH).masked, [["secret-key"]]);
  deepEqual(
    [
      sign({}),
      sign({ host: "store.test" }, lasting),
      sign({ host: "store.test" }),
      sign({ host: "store.test", clientAuthorization: signature("eu-west-1/sqs") }, lasting),
    ].map(({ repliesAsStored }) => repliesAsStored),
    [true, true, false, false],
  );
});

Deno.test("a client of an AWS route inherits nothing that leads to the user's own keys", () => {
  const unset = awsVariablesToUnset({ routes: [{ auth: { type: "aws_sigv4" } }] });
  ok(["AWS_SESSION_TOKEN", "AWS_PROFILE", "AWS_CONTAINER_AUTHORIZATION_TOKEN"].every((name) => unset.includes(name)));
});
