import { deepEqual, equal, match } from "node:assert/strict";
import { mockHosts } from "../presets/mock_hosts.ts";
import { auditOf } from "../support/proxy.ts";
import { proxyUrl, versionOf, VERSIONS } from "../support/rules.ts";

const [GITHUB, RDS, DYNAMODB] = ["api.github.com", "rds.eu-west-1.amazonaws.com", "dynamodb.eu-west-1.amazonaws.com"];
const S3 = "files.s3.eu-west-1.amazonaws.com";
const HOSTS = [GITHUB, RDS, DYNAMODB, S3];

let seen = [];
await using rig = await mockHosts(HOSTS, async (request) => {
  const { host, pathname } = new URL(request.url);
  seen.push(`${versionOf(request)} ${request.method} ${host.split(".")[0]}${pathname}`);
  await request.bytes();
  if (host === RDS) return new Response("<R><DescribeDBInstancesResult/></R>");
  if (host === S3) return new Response("");
  return Response.json({ data: { viewer: { login: "me" }, repository: { id: "R", hasIssuesEnabled: true } } });
});
rig.write("aws-key", "AKIAREAL:real-secret");
const aws = (host, service, more) =>
  rig.route({
    name: service,
    match: { host },
    auth: {
      type: "aws_sigv4",
      services: [service],
      regions: ["eu-west-1"],
      secret: { source: "file", path: "aws-key" },
    },
    ...more,
  });
rig.configure({
  audit: { path: "audit.jsonl" },
  routes: [
    rig.route({
      name: "gql",
      match: { host: GITHUB, paths: ["/graphql"] },
      rules: { protocol: "graphql", allow: ["query *"] },
    }),
    rig.route({ match: { host: GITHUB }, rules: { allow: ["GET /**"], ask: ["DELETE /**"] } }),
    aws(RDS, "rds", { rules: { protocol: "aws", allow: ["* Describe*"] } }),
    aws(S3, "s3", { rules: { protocol: "aws", allow: ["s3 * /files/tmp/**"] } }),
    aws(DYNAMODB, "dynamodb", { rules: { protocol: "aws", allow: ["* List*"] }, rate_limit: "1/d" }),
  ],
});

for (const version of VERSIONS) {
  seen = [];
  rig.write("audit.jsonl", "");
  const daemon = await rig.startWithLimits({});
  const env = {
    HTTPS_PROXY: await proxyUrl(rig, version, HOSTS),
    ...{ SSL_CERT_FILE: rig.ca, GH_TOKEN: "dummy", GH_NO_UPDATE_NOTIFIER: "1", GH_TELEMETRY: "false" },
    ...{ AWS_CA_BUNDLE: rig.ca, AWS_ACCESS_KEY_ID: "dummy", AWS_SECRET_ACCESS_KEY: "dummy" },
    ...{ AWS_DEFAULT_REGION: "eu-west-1", AWS_EC2_METADATA_DISABLED: "true", AWS_PAGER: "" },
    ...{ AWS_RETRY_MODE: "standard", AWS_MAX_ATTEMPTS: "2" },
  };
  const works = (line) => rig.must(line.split(" "), { env });
  const fails = async (line, message) => {
    const { code, stderr } = await rig.exec(line.split(" "), { env });
    match(stderr, message);
    equal(code === 0, false);
  };

  match(await works("gh api graphql -f query={viewer{login}}"), /"login":"me"/);
  await works("gh api user");
  await fails("gh api graphql -f query=mutation{deleteRef}", /^gh: Cordon: .* mutation deleteRef\. Allowed: query \*/);
  await fails("gh issue create -R acme/app -t a -b b", /Cordon: route gql does not allow mutation createIssue/);
  await fails("gh api user/repos -f name=a", /^gh: Cordon: route api does not allow POST \/user\/repos\. Allowed: GET/);
  await fails("gh repo delete acme/app --yes", /HTTP 403: Cordon: DELETE \/repos\/acme\/app needs .*cordon allow/);

  await works("aws rds describe-db-instances");
  await fails(
    "aws rds delete-db-instance --db-instance-identifier a",
    /\(CordonDenied\).*does not allow rds DeleteDBInstance\. Allowed: \* Describe\*/,
  );
  await works("aws s3 cp cordon.toml s3://files/tmp/a");
  await fails(
    "aws s3api delete-objects --bucket files --delete Objects=[{Key=tmp/a},{Key=kept}]",
    /\(CordonDenied\).*does not allow s3 DELETE \/files\/kept/,
  );
  await works("aws dynamodb list-tables");
  await fails("aws dynamodb delete-table --table-name abc", /\(CordonDenied\).*does not allow dynamodb DeleteTable/);
  await fails("aws dynamodb list-tables", /\(ThrottlingException\).*over its rate limit of 1\/d/);
  await daemon[Symbol.asyncDispose]();

  equal(auditOf(rig).filter(({ status }) => status === 429).length, 2, "the CLI backs off, and tries again");
  const calls = ["POST api/graphql", "GET api/user", "POST rds/", "PUT files/tmp/a", "POST dynamodb/"];
  deepEqual([...new Set(seen)], calls.map((call) => `${version} ${call}`));
}
