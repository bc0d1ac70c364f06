import { equal, match } from "node:assert/strict";
import { awsErrorContent } from "../../../lib/auth/aws/error_reply.ts";
import { Refusal } from "../../../lib/policy/refusal.ts";

function textFor(service, headers = {}) {
  const authorization = `AWS4-HMAC-SHA256 Credential=d/20260101/eu-west-1/${service}/aws4_request, Signature=0`;
  const fields = Object.entries({ authorization, "user-agent": "aws-cli/2", ...headers });
  const refusal = new Refusal("secret_unavailable", "no secret for route <a&b>", "Log in.");
  return awsErrorContent(refusal, fields.map(([name, value]) => ({ name, value })))?.text;
}

Deno.test("a refusal takes the error format of the service that an SDK called, and its words stay text", () => {
  const element = "<Error><Code>CordonSecretUnavailable</Code>" +
    "<Message>Cordon: no secret for route &#60;a&#38;b&#62;. Log in.</Message></Error>";
  const form = { "content-type": "application/x-www-form-urlencoded; charset=utf-8" };
  equal(textFor("s3"), element);
  equal(textFor("ec2", form), `<Response><Errors>${element}</Errors></Response>`);
  for (const text of [textFor("iam", form), textFor("route53")]) {
    equal(text, `<ErrorResponse>${element}</ErrorResponse>`);
  }
  const { __type, message, error } = JSON.parse(textFor("dynamodb"));
  equal(`${__type} ${error.code}`, "CordonSecretUnavailable secret_unavailable");
  match(message, /<a&b>\. Log in\.$/);
});

Deno.test("other clients keep Cordon's usual JSON", () => {
  equal(textFor("s3", { "user-agent": "curl/8" }), undefined);
  equal(textFor("s3", { authorization: "Bearer dummy" }), undefined);
});
