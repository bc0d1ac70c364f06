import { calls, type Limits, withLimits } from "./limits.ts";

const READS = calls("* ", "Describe* Get* List* Search* Lookup* BatchGet*").concat("* GET /**", "* HEAD /**");

/** Reads that have other names, by service. */
const MORE_READS = [
  ...calls("dynamodb ", "Query Scan TransactGetItems"),
  ...calls("logs ", "FilterLogEvents StartQuery StopQuery StartLiveTail"),
  "cloudformation ValidateTemplate",
];

/** Calls that read a stored key. Those that make one are refused by default, in auth/aws/credential_calls.ts. */
const KEY_READS = [
  "secretsmanager *GetSecretValue",
  "apigateway * /apikeys/**",
  "apigateway GET /usageplans/*/keys/**",
  "appsync * /v1/apis/*/apikeys/**",
  ...calls("cognito-idp ", "CreateUserPoolClient DescribeUserPoolClient UpdateUserPoolClient"),
];

/** A parameter may be a key or a plain setting. */
const MAYBE_KEY_READS = ["ssm GetParameter*"];

export const AWS_LIMITS: Limits = {
  summary: "Reading is allowed, calls that make or read keys are denied, and the rest asks.",
  apply: (routes) =>
    routes.map((route) => {
      const services = [route["auth.services"]].flat();
      const own = (patterns: readonly string[]): string[] =>
        patterns.filter((pattern) => services.includes(pattern.split(" ")[0]));
      return withLimits(route, {
        protocol: "aws",
        allow: [...READS, ...own(MORE_READS)],
        ask: own(MAYBE_KEY_READS),
        deny: own(KEY_READS),
      });
    }),
};
