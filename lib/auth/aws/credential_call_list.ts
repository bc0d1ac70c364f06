// The calls that are known to return AWS keys, or a password, token or private key for logging in to something.
// Services go by their signing names. Calls that read what a user stored, such as GetSecretValue, are not among them.

/** Those of `NAMED_CALLS` that take the operation's name from a form in the body. */
export const FORM_SERVICES: ReadonlySet<string> = new Set(["sts", "iam", "ec2", "redshift"]);

/** For services whose requests name the operation. */
export const NAMED_CALLS: ReadonlyMap<string, readonly string[]> = new Map(
  Object.entries({
    "sts": `AssumeRole AssumeRoleWithSAML AssumeRoleWithWebIdentity AssumeRoot GetDelegatedAccessToken
      GetFederationToken GetSessionToken GetWebIdentityToken`,
    // Setting a password or adding a key gives the client a login as surely as being sent one.
    "iam": `CreateAccessKey CreateLoginProfile UpdateLoginProfile ChangePassword CreateServiceSpecificCredential
      ResetServiceSpecificCredential CreateVirtualMFADevice UploadSSHPublicKey UploadSigningCertificate`,
    "acm": "ExportCertificate",
    "athena": "CreatePresignedNotebookUrl GetSessionEndpoint",
    "codepipeline": "GetJobDetails GetThirdPartyJobDetails PollForJobs",
    "cognito-identity": "GetCredentialsForIdentity GetOpenIdToken GetOpenIdTokenForDeveloperIdentity",
    "cognito-idp": `AdminInitiateAuth AdminRespondToAuthChallenge AssociateSoftwareToken GetTokensFromRefreshToken
      InitiateAuth RespondToAuthChallenge`,
    "ec2": "CreateKeyPair GetPasswordData",
    "ecr": "GetAuthorizationToken",
    "ecr-public": "GetAuthorizationToken",
    "elasticmapreduce": "GetClusterSessionCredentials",
    "gamelift": "CreateBuild GetComputeAccess GetComputeAuthToken GetInstanceAccess RequestUploadCredentials",
    "license-manager": "CreateToken GetAccessToken",
    "lightsail": `CreateBucketAccessKey CreateContainerServiceRegistryLogin CreateKeyPair DownloadDefaultKeyPair
      GetInstanceAccessDetails GetRelationalDatabaseMasterUserPassword`,
    "redshift": "GetClusterCredentials GetClusterCredentialsWithIAM GetIdentityCenterAuthToken",
    "redshift-serverless": "GetCredentials GetIdentityCenterAuthToken",
    "ssm": "GetAccessToken",
    "workmail": "AssumeImpersonationRole",
  }).map(([service, calls]) => [service, calls.split(/\s+/)]),
);

/** For REST services: each call's path as a regular expression, but with `*` for a segment and `**` for several. */
const PATHS: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  "airflow": { CreateCliToken: "/clitoken/**", CreateWebLoginToken: "/webtoken/**" },
  "amplifyuibuilder": { ExchangeCodeForToken: "/tokens/**" },
  "awsssoportal": { GetRoleCredentials: "/federation/credentials" },
  "bedrock-agentcore": {
    GetResourceApiKey: "/identities/api-key",
    GetResourceOauth2Token: "/identities/oauth2/token",
    GetResourcePaymentToken: "/identities/payment/token",
    GetWorkloadAccessToken: "/identities/GetWorkloadAccessToken(?:For\\w+)?",
  },
  "codeartifact": { GetAuthorizationToken: "/v1/authorization-token" },
  "connect": { GetFederationToken: "/user/federate/**" },
  "datazone": {
    GetConnection: "/v2/domains/*/connections/**",
    GetEnvironmentCredentials: "/v2/domains/*/environments/*/credentials",
  },
  "deadline": { AssumeRole: "/*/farms/**/(?:read|fleet|user|queue)-roles" },
  "eks-auth": { AssumeRoleForPodIdentity: "/clusters/*/assume-role-for-pod-identity" },
  "emr-containers": { GetManagedEndpointSessionCredentials: "/virtualclusters/*/endpoints/*/credentials" },
  "emr-serverless": { GetSessionEndpoint: "/applications/*/sessions/*/endpoint" },
  "finspace-api": {
    GetExternalDataViewAccessDetails: "/datasets/**/external-access-details",
    GetProgrammaticAccessCredentials: "/credentials/programmatic",
    ResetUserPassword: "/user/*/password",
  },
  "iot": {
    CreateKeysAndCertificate: "/keys-and-certificate",
    CreateProvisioningClaim: "/provisioning-templates/*/provisioning-claim",
  },
  "lakeformation": {
    AssumeDecoratedRoleWithSAML: "/AssumeDecoratedRoleWithSAML",
    GetTemporaryCredentials: "/GetTemporary\\w+Credentials",
  },
  "mediapackage": { RotateCredentials: "/channels/*/credentials" },
  "s3": { GetDataAccess: "/v20180820/accessgrantsinstance/dataaccess" },
  "signin": { CreateOAuth2Token: "/v1/token" },
  "sso-oauth": { CreateToken: "/token" },
};

/** Each call's name, and a pattern for its decoded path, whatever the method. */
export const REST_CALLS: ReadonlyMap<string, readonly (readonly [call: string, path: RegExp])[]> = new Map(
  Object.entries(PATHS).map(([service, calls]) => [
    service,
    Object.entries(calls).map(([call, path]) => [call, patternFor(path)] as const),
  ]),
);

function patternFor(path: string): RegExp {
  return new RegExp(`^${path.replaceAll("**", ".+").replaceAll("*", "[^/]+")}$`, "is");
}
