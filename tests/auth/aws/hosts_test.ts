import { deepEqual, equal, ok, throws } from "node:assert/strict";
import { awsEndpoints, scopeOfHost } from "../../../lib/auth/aws/hosts.ts";
import { SERVICES } from "../../../lib/auth/aws/services.ts";
import { validateConfig } from "../../../lib/config/validate.ts";

const rows = (...lists) => awsEndpoints(...lists).map(({ host, service, region }) => `${host} ${service} ${region}`);
const auth = { type: "aws_sigv4", services: ["s3"], regions: ["eu-west-1"], secret: { source: "env", name: "KEYS" } };
const load = (route) => validateConfig({ listen: 1, routes: [{ name: "aws", auth, ...route }] }, "/cordon.toml");

Deno.test("each service has its hosts in each region, with the scope that clients use there", () => {
  deepEqual(rows(["iam", "S3", "bedrock-runtime", "cloudwatch", "monitoring", "ecr"], ["eu-west-1"]), [
    "s3.eu-west-1.amazonaws.com s3 eu-west-1",
    "*.s3.eu-west-1.amazonaws.com s3 eu-west-1",
    "bedrock-runtime.eu-west-1.amazonaws.com bedrock eu-west-1",
    "monitoring.eu-west-1.amazonaws.com monitoring eu-west-1",
    "api.ecr.eu-west-1.amazonaws.com ecr eu-west-1",
    "iam.amazonaws.com iam us-east-1",
  ]);
  deepEqual(rows(["sts"], ["us-east-1", "cn-north-1", "us-gov-west-1"]), [
    "sts.us-east-1.amazonaws.com sts us-east-1",
    "sts.cn-north-1.amazonaws.com.cn sts cn-north-1",
    "sts.us-gov-west-1.amazonaws.com sts us-gov-west-1",
    "sts.amazonaws.com sts us-east-1",
  ]);
});

Deno.test("a name that is not known is an error, never a guessed host", () => {
  throws(() => awsEndpoints(["dynamdb"], ["eu-west-1"]), { fix: /Did you mean "dynamodb"/ });
  for (const name of ["*", "execute-api", "compute", "constructor"]) {
    throws(() => awsEndpoints([name], ["eu-west-1"]), { fix: /--host HOST/ });
  }
  for (const name of ["*", "eu-west1", "eu-west-1a", "eu-west-1.elb", "compute-1"]) {
    throws(() => awsEndpoints(["s3"], [name]), /is not an AWS region/);
  }
  throws(() => awsEndpoints(["iam"], ["cn-north-1"]), /the host of iam in cn-north-1 is not known/);
});

Deno.test("every host that is given makes a valid route, takes its own scope, and is exact unless it is S3's", () => {
  const endpoints = awsEndpoints([...SERVICES.keys()], ["us-east-1", "ap-southeast-2"]);
  ok(endpoints.length > 400);
  for (const { host, service, region } of endpoints) {
    load({ match: { host }, auth: { ...auth, services: [service], regions: [region] } });
    const scope = scopeOfHost(host.replace("*", "bucket"));
    deepEqual([host, scope.service, scope.region ?? region], [host, service, region]);
    ok(!host.includes("*") || /^\*\.s3\.(?:[\w-]+\.)?amazonaws\.com$/.test(host), host);
  }
});

Deno.test("a host's scope is read through its variants, and a bucket's name says nothing", () => {
  const cases = {
    "sts-fips.us-east-2.amazonaws.com": "sts us-east-2",
    "sts.eu-west-1.api.aws": "sts eu-west-1",
    "vpce-0a1b-c2d3.sts.eu-west-1.vpce.amazonaws.com": "sts eu-west-1",
    "iam.us-gov.amazonaws.com": "iam undefined",
    "ecr-fips.us-east-1.amazonaws.com": "ecr us-east-1",
    "sts.s3.dualstack.eu-west-1.amazonaws.com": "s3 eu-west-1",
    "us-west-2.s3.amazonaws.com": "s3 undefined",
    "bucket.s3-eu-west-1.amazonaws.com": "s3 eu-west-1",
    "a1b2.execute-api.eu-west-1.amazonaws.com": "execute-api eu-west-1",
    "a1b2.lambda-url.eu-west-1.on.aws": "lambda eu-west-1",
    "search-logs-a1b2.eu-west-1.es.amazonaws.com": "es eu-west-1",
  };
  for (const [host, scope] of Object.entries(cases)) {
    equal(`${scopeOfHost(host).service} ${scopeOfHost(host).region}`, scope);
  }
  for (const host of ["localhost", "sts.amazonaws.com.example.test", "sts.eu-west-1.elb.amazonaws.com"]) {
    equal(scopeOfHost(host), undefined);
  }
});

Deno.test("a config cannot sign for a wildcard under which other customers have servers", () => {
  const refused = [
    ...["", "compute-1.", "eu-west-1.", "eu-west-1.elb.", "eu-west-1.compute.", "execute-api.eu-west-1."],
    "s3-object-lambda.eu-west-1.",
  ].map((middle) => `*.${middle}amazonaws.com`);
  for (const host of [...refused, "*.lambda-url.eu-west-1.on.aws", "*.cloudfront.net", "*.ELB.amazonaws.com.cn."]) {
    throws(() => load({ match: { host } }), /match\.host: is a wildcard that may cover servers of other AWS customers/);
  }
  for (
    const host of ["*.s3.dualstack.eu-west-1.amazonaws.com", "a1.execute-api.eu-west-1.amazonaws.com", "*.s3.test"]
  ) {
    equal(load({ match: { host } }).routes[0].match.host, host);
  }
});

Deno.test("a config's services and regions are required, and a signature is no extra credential", () => {
  const match = { host: "s3.test" };
  throws(() => load({ match, auth: { ...auth, services: undefined } }), /auth\.services: is missing/);
  throws(() => load({ match, auth: { ...auth, regions: ["*"] } }), /regions\[0\]: is not the name of a region/);
  const header = { type: "header", header_name: "X-Key", secret: auth.secret };
  throws(() => load({ match, auth: header, extra_auth: [auth] }), /extra_auth\[0\]: is a signature/);
  ok(!("allow_credential_calls" in load({ match }).routes[0].auth));
});

Deno.test("a host that is only named like Amazon's has no scope, so that every guard applies to it", () => {
  deepEqual(["sqs", "search.es", "s3.example.com"].filter(scopeOfHost), []);
});
