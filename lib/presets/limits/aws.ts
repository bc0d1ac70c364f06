import { NAMED_CALLS } from "../../auth/aws/credential_call_list.ts";
import { calls, type Limits, withLimits } from "./limits.ts";

const READS = calls("* ", "Describe* Get* List* Search* Lookup* BatchGet*").concat("* GET /**", "* HEAD /**");

/** Reads that have other names, by service. */
const MORE_READS = [
  ...calls("dynamodb ", "Query Scan TransactGetItems"),
  ...calls("logs ", "FilterLogEvents StartQuery StopQuery StartLiveTail"),
  "cloudformation ValidateTemplate",
];

/** Calls that read a stored key. */
const KEY_READS = [
  "secretsmanager *GetSecretValue",
  "apigateway * /apikeys/**",
  "apigateway GET /usageplans/*/keys/**",
  "appsync * /v1/apis/*/apikeys/**",
  ...calls("cognito-idp ", "CreateUserPoolClient DescribeUserPoolClient UpdateUserPoolClient"),
  ...calls("cognito-idp ", "DescribeIdentityProvider GetIdentityProviderByIdentifier"),
  "ec2 GetVpnConnectionDeviceSampleConfiguration",
  "finspace GET /kx/environments/*/connectionString",
  "geo GET /metadata/v0/keys/**",
  "storagegateway DescribeChapCredentials",
  ...calls("wafv2 ", "CreateAPIKey ListAPIKeys"),
];

/** Reads that may return a key, or only plain settings. */
const MAYBE_KEY_READS = [
  "ssm GetParameter*",
  "cloudhsm DescribeClusters",
  "codepipeline ListWebhooks",
  ...calls("directconnect ", "DescribeVirtualInterfaces DescribeRouterConfiguration"),
  "ds DescribeDirectories",
  "ec2 DescribeVpnConnections",
  "glue GetConnection*",
  "mediapackage GET /channels/**",
  "mobiletargeting GET /v1/apps/*/channels/**",
];

/** For the calls that AWS adds later, in any service. */
const NAMED_LIKE_KEYS = calls("* ", "Get*Token Get*Credentials");

/** The signer refuses these too, but only after the user has been asked in vain. */
const KEY_MAKERS = [...NAMED_CALLS].flatMap(([service, names]) => names.map((name) => `${service} ${name}`));

export const AWS_LIMITS: Limits = {
  summary: "Reading is allowed, calls that make or read keys are denied, and the rest asks.",
  apply: (routes) =>
    routes.map((route) => {
      const services = [route["auth.services"]].flat();
      const own = (patterns: readonly string[]): string[] =>
        patterns.filter((pattern) => services.includes(pattern.split(" ")[0]));
      const mayMakeKeys = route["auth.allow_credential_calls"] === true;
      return withLimits(route, {
        protocol: "aws",
        allow: [...READS, ...own(MORE_READS)],
        ask: [...NAMED_LIKE_KEYS, ...own([...MAYBE_KEY_READS, ...mayMakeKeys ? KEY_MAKERS : []])],
        deny: own([...KEY_READS, ...mayMakeKeys ? [] : KEY_MAKERS]),
      });
    }),
};
