// The rules of --limited, without any SDK. sdks_slow_test.ts puts them to the real ones.

import { deepEqual, ok } from "node:assert/strict";
import { parseConfig } from "../../lib/config/load.ts";
import { formatToml } from "../../lib/config/toml.ts";
import { judge } from "../../lib/policy/rules.ts";
import { CODE_HOSTS, LIMITS } from "../../lib/presets/limits/all.ts";
import { calls } from "../../lib/presets/limits/limits.ts";
import { PRESETS } from "../../lib/presets/presets.ts";
import { toEntry } from "../../lib/project/entries/draft.ts";
import { ROOT } from "../support/programs.ts";
import { draftsOf } from "./routes.ts";

/** By route, operations and the verdict on each. */
const CASES = `
  openai      allow POST /v1/responses, GET /v1/realtime, POST /v1/realtime/calls, GET /v1/organization/costs
  openai      ask   DELETE /v1/files/f, POST /v1/organization/invites
  openai      deny  POST /v1/realtime/client_secrets, GET /v1/organization/projects/p/api_keys
  anthropic   allow POST /v1/messages, POST /api/event_logging/batch
  anthropic   deny  POST /v1/organizations/api_keys/k, POST /v1/organizations/webhooks
  anthropic   deny  GET /v1/environments/e/work/poll
  anthropic   ask   PUT /v1/organizations/ip_allowlist, POST /v1/vaults/v/archive, POST /v1/user_profiles/u/action_urls
  mistral     ask   POST /v1/observability/dataset-records/bulk-delete
  mistral     deny  POST /v1/admin/api-keys
  perplexity  allow POST /chat/completions, POST /async/chat/completions, POST /search, POST /v1/contextualizedembeddings
  perplexity  ask   POST /revoke_auth_token
  perplexity  deny  POST /generate_auth_token
  deepseek    allow POST /beta/completions, POST /anthropic/v1/messages
  deepseek    ask   POST /unheard_of
  elevenlabs  ask   POST /v1/convai/knowledge-base/bulk-delete, POST /v1/convai/whatsapp/outbound-message
  elevenlabs  ask   PATCH /v1/productions/orders/o
  elevenlabs  deny  POST /v1/workspaces/api-keys/disable
  openai      deny  POST /v1/organization/admin_api_keys
  gemini      ask   PATCH /v1beta/tunedModels/m/permissions/p, POST /v1beta/corpora/c/documents/d/chunks:batchDelete
  gemini      ask   POST /v1beta/tunedModels/m/permissions
  gemini      allow GET //ws/google.ai.generativelanguage.v1beta.GenerativeService.BidiGenerateContent
  gemini      allow POST /google.ai.generativelanguage.v1beta.GenerativeService/CountTokens
  gemini      ask   POST /google.ai.generativelanguage.v1beta.FileService/DeleteFile
  gemini      deny  POST /v1alpha/auth_tokens
  copilot     ask   POST /mcp, POST /agents/swe/v1/jobs/acme/app
  copilot-account    deny  GET /copilot_internal/v2/token
  deepseek    allow POST /chat/completions, GET /user/balance
  elevenlabs  deny  GET /v1/service-accounts/s/api-keys, GET /v1/convai/conversation/get_signed_url
  huggingface allow HEAD /acme/m/resolve/main/a, GET /api/models/acme/m/xet-read-token/main, POST /acme/m/git-upload-pack
  huggingface ask   POST /api/models/acme/m/commit/main, POST /acme/m/git-receive-pack, POST /api/repos/create
  huggingface deny  GET /api/spaces/acme/s/jwt, POST /api/settings/tokens
  openrouter  allow GET /api/v1/key, GET /api/v1/auth/key, POST /api/v1/messages
  openrouter  deny  POST /api/v1/keys, POST /api/v1/auth/keys/code
  xai         allow POST /xai_api.Chat/GetCompletion
  npm         allow GET /@acme%2fkit, GET /@acme/kit/-/kit-1.0.0.tgz, POST /-/npm/v1/security/advisories/bulk
  npm         ask   PUT /@acme%2fkit, DELETE /kit/-rev/1, PUT /-/package/kit/dist-tags/latest
  npm         deny  GET /-/npm/v1/tokens, POST /-/npm/v1/tokens, POST /-/package/@acme%2fkit/trust
  cloudflare  allow GET /client/v4/user/tokens/verify, GET /client/v4/accounts/a/storage/kv/namespaces/n/values/token
  cloudflare  ask   PUT /client/v4/accounts/a/workers/scripts/s
  cloudflare  deny  GET /client/v4/user/tokens, PUT /client/v4/user/tokens/t/value
  cloudflare  deny  GET /client/v4/accounts/a/stream/webhook, GET /client/v4/accounts/a/stream/live_inputs/i
  cloudflare  deny  GET /client/v4/accounts/a/secondary_dns/tsigs
  datadog     deny  POST /api/v1/synthetics/private-locations
  vercel      deny  GET /v1/drains, GET /v2/integrations/log-drains
  twilio-webhooks    deny  GET /v1/Webhooks/Settings/s
  datadog     ask   POST /api/v1/dashboard/public
  sentry-de   allow POST /api/0/organizations/o/releases/, POST /api/0/organizations/o/chunk-upload/
  sentry-de   deny  POST /api/0/api-tokens/, POST /api/0/organizations/o/org-auth-tokens/
  vercel      deny  POST /v3/user/tokens, POST /user/tokens, GET /v3/env/pull/p/production, POST /api-keys
  resend      deny  GET /api-keys, POST /API-KEYS/, POST //api-keys
  slack       ask   GET /api/chat.delete, POST /api/admin.users.invite
  stripe      ask   POST /v1/charges, POST /v1/customers/c/balance_transactions, POST /v1/unheard_of
  telegram    ask   GET /bot1:dummy/sendgift, POST /bot1:dummy/
  telegram    deny  GET /bot1:dummy/GETMANAGEDBOTTOKEN, GET /bot1:dummy/test/getManagedBotToken
  twilio      allow GET /2010-04-01/Accounts/AC1/Messages.json
  twilio      deny  GET /2010-04-01/Accounts.json, GET /2010-04-01/Accounts/AC1, POST /2010-04-01/Accounts/AC1/Keys
  twilio-iam  deny  GET /v1/Keys
  linear      deny  mutation apiKeyCreate, query apiKeys, mutation webhookUpdate
  aws         allow rds DescribeDBInstances
  aws         ask   rds DeleteDBInstance, rds ModifyDBInstance
  aws-s3      allow s3 GET /bucket/a, s3 HEAD /bucket/a
  aws-s3      ask   s3 PUT /bucket/Get, s3 DELETE /bucket/a
  aws-dynamodb       allow dynamodb Query
  aws-secretsmanager allow secretsmanager ListSecrets
  aws-secretsmanager deny  secretsmanager GetSecretValue, secretsmanager BatchGetSecretValue
  aws-ssm     ask   ssm GetParameter
  aws-iam     deny  iam CreateAccessKey
  aws-ec2     deny  ec2 GetPasswordData, ec2 GetVpnConnectionDeviceSampleConfiguration
  aws-ec2     ask   ec2 DescribeVpnConnections, ec2 GetUnheardOfToken
  aws-glue    ask   glue GetConnections
  aws-finspace       deny  finspace GET /kx/environments/e/connectionString`;

Deno.test("each preset's limits are valid config, and give the right verdicts", async () => {
  const drafts = Object.entries(LIMITS).flatMap(([preset, limits]) =>
    limits.apply(draftsOf(preset, ["rds", "s3", "dynamodb", "secretsmanager", "ssm", "iam", "ec2", "glue", "finspace"]))
  );
  const text = formatToml({ listen: 1, routes: drafts.map((draft) => toEntry("route", draft)) });
  const { routes } = await parseConfig(text, "/cordon.toml");
  ok(routes.every(({ rules }) => rules));

  const wrong = CASES.trim().split("\n").flatMap((line) => {
    const [, route, verdict, operations] = /(\S+) +(\w+) +(.*)/.exec(line);
    const { rules } = routes.find(({ name }) => `${name}-`.startsWith(`${route}-`));
    return operations.split(", ").filter((name) =>
      judge(rules, [{ name, path: /\/.*/.exec(name)?.[0] }]).verdict !== verdict
    );
  });
  deepEqual(wrong, []);
});

Deno.test("where credential calls are allowed, the limits of aws ask before each", () => {
  const [route] = LIMITS.aws.apply([{ ...draftsOf("aws", ["ec2"])[0], "auth.allow_credential_calls": true }]);
  deepEqual(judge(toEntry("route", route).rules, [{ name: "ec2 GetPasswordData" }]).verdict, "ask");
});

Deno.test("the mutations of a newer gh's issue commands need no question, and those that write a ref do", () => {
  const [, route] = CODE_HOSTS.github.apply({ names: ["acme/app"], branches: [] }, draftsOf("github"));
  const verdicts = (fields) =>
    new Set(calls("mutation ", fields).map((name) => judge(toEntry("route", route).rules, [{ name }]).verdict));
  deepEqual(verdicts("addSubIssue addBlockedBy updateIssueIssueType addProjectV2ItemById"), new Set(["allow"]));
  deepEqual(
    verdicts(`updatePullRequestBranch createLinkedBranch revertPullRequest enablePullRequestAutoMerge
      enqueuePullRequest`),
    new Set(["ask"]),
  );
});

Deno.test("every preset but those limited by repository has limits, and a row in the manual that says what was checked", () => {
  const [, table] = Deno.readTextFileSync(`${ROOT}/docs/reference/presets.md`).split("## Limits");
  const presets = Object.keys(PRESETS).filter((preset) => preset !== "github" && preset !== "gitlab");
  deepEqual(presets.filter((preset) => !LIMITS[preset] || !table.includes(`| \`${preset}\``)), []);
});
