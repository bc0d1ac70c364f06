// What AWS's SDKs find in a client's environment. `cordon env` loads this, so it imports nothing slow.

import type { Environment } from "../../base/subprocess.ts";
import { PLACEHOLDER } from "../../config/placeholder.ts";
import type { Config } from "../../config/types/config.ts";

/** The user's own AWS credentials, and whatever could lead an SDK to them in preference to the dummy keys. */
const OWN_CREDENTIALS = [
  "AWS_SESSION_TOKEN",
  "AWS_SECURITY_TOKEN",
  "AWS_CREDENTIAL_EXPIRATION",
  "AWS_ACCESS_KEY",
  "AWS_SECRET_KEY",
  "AWS_ACCOUNT_ID",
  "AWS_PROFILE",
  "AWS_DEFAULT_PROFILE",
  "AWS_ROLE_ARN",
  "AWS_WEB_IDENTITY_TOKEN_FILE",
  "AWS_CONTAINER_CREDENTIALS_FULL_URI",
  "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
  "AWS_CONTAINER_AUTHORIZATION_TOKEN",
  "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE",
  "AWS_BEARER_TOKEN_BEDROCK",
];

/** The dummy keys, if a route signs for AWS, and a region: the client's own, or else the first route's first. */
export function awsVariables({ routes }: Config, inherited: (name: string) => string | undefined): Environment {
  const [regions] = routes.flatMap(({ auth }) => auth.type === "aws_sigv4" ? [auth.regions] : []);
  if (!regions) return {};
  // The profile is taken away, and its region with it. SDKs differ in which of these two they read.
  const region = inherited("AWS_REGION") || inherited("AWS_DEFAULT_REGION") || regions[0]!;
  return {
    AWS_ACCESS_KEY_ID: PLACEHOLDER,
    AWS_SECRET_ACCESS_KEY: PLACEHOLDER,
    AWS_REGION: region,
    AWS_DEFAULT_REGION: region,
  };
}

/** The variables that a client must not inherit. They must be unset: the AWS CLI fails on an empty AWS_PROFILE. */
export function awsVariablesToUnset({ routes }: Config): readonly string[] {
  return routes.some(({ auth }) => auth.type === "aws_sigv4") ? OWN_CREDENTIALS : [];
}
