import { equal, match, ok } from "node:assert/strict";
import { NAMED_CALLS } from "../../../lib/auth/aws/credential_call_list.ts";
import { signingWith } from "../../../lib/auth/aws/sigv4.ts";
import { fromLatin1 } from "../../../lib/base/bytes.ts";
import { Refusal } from "../../../lib/policy/refusal.ts";
import { fc, holds } from "../../support/properties.ts";
import { sha256 } from "./smithy.ts";

const FORM = ["content-type", "application/x-www-form-urlencoded; charset=utf-8"];

/** "signed", or the reason for refusing. As in the proxy, the body is handed over only if it is asked for. */
function outcome(service, { host = `${service}.eu-west-1.amazonaws.com`, target = "/", body = "", ...options }) {
  const { method = "POST", fields = [FORM], allow } = options;
  const auth = { services: [service], regions: ["eu-west-1"], allow_credential_calls: allow };
  const { bodyLimit, rewrite } = signingWith({ id: "ID", secretKey: "secret" }, auth);
  const request = {
    origin: { secure: true, authority: { host, port: 443 } },
    method,
    target,
    // With the hash given, nothing but the guard has a reason to read the body.
    fields: [...fields, ["content-length", `${body.length}`], ["x-amz-content-sha256", sha256(body)]]
      .map(([name, value]) => ({ name, value })),
    clientAuthorization: `AWS4-HMAC-SHA256 Credential=d/20260101/eu-west-1/${service}/aws4_request, Signature=0`,
  };
  try {
    rewrite(bodyLimit(request) > 0 ? { ...request, body: fromLatin1(body) } : request);
    return "signed";
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return error.message;
  }
}

const targeting = (...names) => ({ fields: names.map((name) => ["x-amz-target", name]) });

Deno.test("harmless calls are signed", () => {
  const calls = [
    ["sts", { body: "Action=GetCallerIdentity&Version=2011-06-15" }],
    ["sts", { method: "GET", target: "/?Action=GetCallerIdentity" }],
    ["iam", { body: "Action=CreatePolicy&PolicyDocument=%22Action%22%3A%22iam%3ACreateAccessKey%22" }],
    ["iam", { body: "Action=UpdateAssumeRolePolicy&ActionNames.member.1=CreateAccessKey" }],
    ["ecr", targeting("AmazonEC2ContainerRegistry_V20150921.DescribeRepositories")],
    ["gamelift", { target: "/service/GameLift/operation/ListBuilds" }],
    ["codeartifact", { target: "/v1/domains" }],
    ["s3", { method: "PUT", target: "/AssumeRole", body: "Action=AssumeRole" }],
    ["s3", { host: "localhost", method: "PUT", target: "/bucket/GetSessionToken", body: "Action=AssumeRole" }],
    ["s3", { host: "localhost", target: "/?delete", body: "<Delete/>", fields: [] }],
    ["secretsmanager", targeting("secretsmanager.GetSecretValue")],
  ];
  for (const [service, call] of calls) equal(outcome(service, call), "signed");
});

Deno.test("a listed call is refused by name wherever and however it is named, and signed once allowed", () => {
  const listed = [...NAMED_CALLS].flatMap(([service, calls]) => calls.map((call) => [service, call]));
  const spell = (text, marks) =>
    [...text].map((char, i) =>
      [char, char.toUpperCase(), char.toLowerCase(), `%${char.charCodeAt(0).toString(16)}`][marks[i % marks.length]]
    ).join("");
  const marks = fc.array(fc.nat(3), { minLength: 1, maxLength: 7 });
  const innocent = "Action=GetCallerIdentity";
  return holds(
    fc.property(fc.constantFrom(...listed), marks, fc.constantFrom(..."&;"), ([service, call], marks, and) => {
      const pair = `${spell("Action", marks)}=${spell(call, marks)}`;
      const forms = [
        { method: "GET", target: `/?${pair}` },
        { target: `/?${innocent}${and}${pair}` },
        { target: `/?Operation=${call}`, body: innocent },
        { target: `/service/Any/operation/${spell(call, marks)}` },
        { target: `/${call}?${innocent}` },
        targeting(`Any_2015.${call}`),
        targeting("Any.GetCallerIdentity", `com.amazonaws.any#${call.toUpperCase()}`),
        { target: `/?${innocent}`, fields: [["x_amz_target", `Any.${call}`]] },
        ...["sts", "iam", "ec2", "redshift"].includes(service)
          ? [{ body: pair }, { body: `${pair}${and}${innocent}` }, {
            target: `/?${innocent}`,
            body: pair,
            method: "GET",
          }]
          : [],
      ];
      for (const form of forms) {
        equal(outcome(service, form), `${service}:${call} would hand the client real credentials`);
        equal(outcome(service, { ...form, allow: true }), "signed");
      }
    }),
  );
});

Deno.test("STS signs nothing but GetCallerIdentity, not even calls that are yet to be invented", () => {
  for (const body of ["Action=GetNewKindOfToken", "Action=GetCallerIdentity&Action=Other"]) {
    match(outcome("sts", { body }), /only GetCallerIdentity/);
  }
});

Deno.test("a request whose operation cannot be read for certain is refused", () => {
  const target = "/?Action=ListUsers";
  const unclear = [
    {},
    { body: "Action=Create%2541ccessKey" },
    { body: "Action=Create%00AccessKey" },
    { target, body: "\x1f\x8b", fields: [FORM, ["content-encoding", "gzip"]] },
    { target, body: "A\0c\0", fields: [["content-type", "application/x-www-form-urlencoded; charset=utf-16le"]] },
    { target, body: "--x", fields: [["content-type", "multipart/form-data; boundary=x"]] },
    { target, body: "--x", fields: [FORM, ["content-type", "multipart/form-data; boundary=x"]] },
  ];
  for (const call of unclear) match(outcome("iam", call), /not clear which iam call/);
  match(outcome("ecr", { body: '{"Operation":"GetAuthorizationToken"}', fields: [] }), /not clear which ecr call/);
});

Deno.test("a REST call is refused in each spelling of its path", () => {
  const paths = ["/v1/authorization-token?domain=d", "//v1/./authorization-token/", "/V1/%61uthorization%2Dtoken"];
  for (
    const target of [
      ...paths,
      "/v1/x/../authorization-token;a",
      "/v1/x/%2e%2e/authorization-token",
      "/v1%252Fauthorization-token",
    ]
  ) {
    match(outcome("codeartifact", { target }), /codeartifact:GetAuthorizationToken/);
  }
  match(outcome("connect", { method: "GET", target: "/user/federate/a%2F..%2F..%2F.." }), /GetFederationToken/);
  const host = "123456789012.s3-control.eu-west-1.amazonaws.com";
  match(
    outcome("s3", { host, method: "GET", target: "/v20180820/accessgrantsinstance/dataaccess?target=x" }),
    /GetDataAccess/,
  );
  match(outcome("deadline", { target: "/2023-10-12/farms/f/queues/q/user-roles" }), /deadline:AssumeRole/);
});

Deno.test("another scope does not get a call past the guard", () => {
  const body = "Action=GetSessionToken";
  match(outcome("s3", { host: "sts.eu-west-1.amazonaws.com", body }), /serves sts in eu-west-1/);
  // A server such as radosgw has every service at one host.
  for (
    const call of [{ body }, { body, fields: [] }, { body, target: "/sts" }, { target: `/?${body}`, method: "GET" }]
  ) {
    ok(outcome("s3", { host: "localhost", ...call }).startsWith("sts:GetSessionToken"));
  }
});

Deno.test("a call that is named after a semicolon is found, since some servers split a form there", () => {
  match(outcome("iam", { body: "Action=ListUsers&a=b;Action=CreateAccessKey" }), /CreateAccessKey/);
});
