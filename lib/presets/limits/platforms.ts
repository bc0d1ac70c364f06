// Where code is published, run and watched.

import { calls, type Limits, limits } from "./limits.ts";

export const PLATFORM_LIMITS: Readonly<Record<string, Limits>> = {
  npm: limits("Installing is allowed. Tokens and logins are denied. Publishing, and any other change, asks.", {
    allow: ["GET **", "HEAD **", "POST /-/npm/v1/security/**"],
    deny: [
      ...calls("* /-/npm/v1/", "tokens/** oidc/**"),
      // A trusted publisher needs no token, and the user's record has the password.
      ...calls("POST /-/", "v1/login package/**/trust npm/v1/user"),
      "PUT /-/user/**",
    ],
  }),
  cloudflare: limits("Reading and Workers AI are allowed. Calls that make or read keys are denied. The rest asks.", {
    allow: ["GET **", "HEAD **", ...calls("POST /client/v4/", "graphql accounts/*/ai/run/** accounts/*/ai/v1/**")],
    deny: [
      // Not all of /tokens/**, since wrangler starts with GET /user/tokens/verify.
      ...calls("* /client/v4/", "user/tokens accounts/*/tokens user/service_keys/** */*/access/service_tokens/**"),
      ...calls("PUT /client/v4/", "user/tokens/** accounts/*/tokens/**"),
      ...calls("* /client/v4/accounts/*/", "cfd_tunnel/*/token warp_connector/*/token pages/projects/*/upload-token"),
      ...calls("* /client/v4/accounts/*/", "oauth_clients/** images/v1/keys/** stream/keys challenges/widgets/*/**"),
      // These records hold a signing secret or a stream key.
      ...calls("* /client/v4/accounts/*/", "stream/webhook stream/live_inputs/*/** secondary_dns/tsigs/**"),
      "* /client/v4/accounts/*/realtime/kit/**livestream**",
      ...calls("POST /client/v4/accounts/*/", "stream/live_inputs moq/relays"),
      ...calls("POST /client/v4/accounts/*/", "r2/temp-access-credentials containers/registries/*/credentials"),
      ...calls("POST /client/v4/accounts/*/", "cfd_tunnel calls/* challenges/widgets client-secret magic/**/psk*"),
      ...calls("POST /client/v4/accounts/*/", "**/token **/tokens"),
    ],
  }),
  datadog: limits(
    "Reading, sending data, monitors and dashboards are allowed. Calls that make or read keys are denied. The rest asks.",
    {
      allow: [
        "GET **",
        ...calls("POST /api/v*/", "series distribution_points check_run events logs-queries/list query/*"),
        ...calls("POST /api/v*/", "**/search **/aggregate monitor monitor/**validate dashboard"),
        ...calls("PUT /api/v1/", "monitor/* dashboard/*"),
      ],
      deny: [
        ...calls("* /api/v1/", "api_key/** application_key/**"),
        ...calls("* /api/v2/", "api_keys/** **application_keys/** **access_tokens/**"),
        // A new organisation or private location comes with its keys.
        ...calls("POST /api/", "v1/org v1/synthetics/private-locations v2/service_accounts v2/oauth2/register"),
      ],
    },
    {
      "-logs": { allow: calls("POST /", "api/v2/logs v1/input") },
      "-events": { allow: ["POST /api/v2/events"] },
      "-on-call": { allow: ["GET **"] },
    },
  ),
  sentry: limits("Reading, triage and uploads are allowed. Calls that make or read keys are denied. The rest asks.", {
    allow: [
      "GET **",
      ...calls("POST /api/0/", "**/releases/** **/chunk-upload/ **/assemble/ projects/*/*/files/**"),
      ...calls("PUT /api/0/", "**/releases/*/ **issues/ **issues/*/"),
    ],
    deny: [
      ...calls(
        "* /api/0/",
        "api-tokens/** api-applications/** sentry-apps/** sentry-app-installations/*/authorizations",
      ),
      ...calls("* /api/0/organizations/*/", "org-auth-tokens/** api-keys/** project-keys sentry-apps forwarding/**"),
      "* /api/0/organizations/*/prevent/**/token*/**",
      ...calls("* /api/0/projects/*/*/", "keys/** hooks/** releases/token"),
    ],
  }),
  vercel: limits(
    "Reading is allowed. Calls that make or read keys or environment variables are denied. Deploying and the rest ask.",
    // A path may start with any version, or with none.
    {
      allow: ["GET **", "HEAD **", ...calls("POST /v*/", "files artifacts**"), "PUT /v*/artifacts/*"],
      deny: [
        ...calls("* **/", "user/tokens/** api-keys/** sdk-keys/** protection-bypass *-config/*/token*/**"),
        ...calls("GET **/", "env/** auth-code *drains/**"),
        ...calls("POST **/", "token kms/** credentials/rotate webhooks"),
      ],
    },
  ),
};
