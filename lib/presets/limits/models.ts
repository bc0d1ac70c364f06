// Model APIs. Those with a few everyday calls list them. The large ones gain calls every month, so they list what to stop.

import { calls, type Limits, limits, type RouteLimits } from "./limits.ts";

/** Ten calls a second is more than a team of agents makes, and a retry loop with no pause makes over twenty. */
const RATE = ["600/m", "10000/h"];
const AND_RATE = "At most 600 calls a minute and 10,000 an hour.";
const USUAL = `Calls that make or read keys are denied. Deleting and account changes ask. ${AND_RATE}`;
const NO_KEYS = `No call is known to make a key, so there is nothing to deny. Deleting asks. ${AND_RATE}`;

function allowing(posts: readonly string[], more: RouteLimits = {}): RouteLimits {
  return { allow: ["GET **", ...posts], rate_limit: RATE, ...more };
}

/** Some calls are known by their names alone: `api_keys` and `api-keys`, or `bulk-delete` and gRPC's `DeleteFile`. */
function stopping({ deny = [], ask = [] }: RouteLimits): RouteLimits {
  return {
    deny: ["* **/*api*keys/**", ...deny],
    ask: ["DELETE **", "POST **delete*", ...ask],
    default: "allow",
    rate_limit: RATE,
  };
}

function changes(start: string, words: string): string[] {
  return ["POST", "PUT", "PATCH"].flatMap((method) => calls(`${method} ${start}`, words));
}

export const MODEL_LIMITS: Readonly<Record<string, Limits>> = {
  openai: limits(
    USUAL,
    stopping({
      deny: [
        ...calls("POST /v1/organization/", "projects/*/service_accounts workload_identity_providers/**"),
        ...calls("POST /v1/", "realtime/**client_secrets realtime/*sessions chatkit/sessions"),
        ...calls("POST /v1/", "webhook_endpoints webhook_endpoints/*/rotate_secret"),
      ],
      ask: changes("/v1/", "organization/** projects/** webhook_endpoints/** fine_tuning/checkpoints/**"),
    }),
  ),
  anthropic: limits(
    USUAL,
    stopping({
      deny: [
        // A work item comes with a token for its session.
        "GET /v1/environments/*/work/poll",
        ...calls("POST /v1/organizations/", "service_accounts/** federation_*/** webhooks/**"),
        ...calls("POST /", "v1/tunnels/*/*_token v1/oauth/** api/oauth/**"),
      ],
      ask: [
        ...changes("/v1/", "organizations/** tunnels/**"),
        ...calls("POST /v1/", "**/archive **/redact user_profiles/*/*_url*"),
      ],
    }),
  ),
  gemini: limits(
    USUAL,
    // Paths under /google. are those of gRPC.
    stopping({
      deny: ["* /*/credentials/**", ...calls("POST /", "*/auth*tokens* */webhooks/** google.*/Create*Token")],
      ask: [
        ...changes("/", "**/permissions/** */webhooks/**"),
        ...calls("POST /", "**:transferOwnership google.*.PermissionService/*"),
      ],
    }),
  ),
  cohere: limits(
    NO_KEYS,
    allowing([
      ...calls("POST /v*/", "chat embed rerank classify generate summarize parse tokenize detokenize check-api-key"),
      ...calls("POST /", "v*/audio/* v*/batches** v*/datasets v*/embed-jobs** compatibility/**"),
    ]),
  ),
  copilot: limits(
    `Calls that make tokens are denied. Cloud agents, and GitHub's MCP tools that write, ask. ${AND_RATE}`,
    allowing(
      calls("POST /", "chat/completions responses v1/messages** embeddings auto models/session** mcp/readonly"),
      {
        deny: ["* /copilot_internal/**token"],
      },
    ),
  ),
  deepseek: limits(NO_KEYS, allowing(calls("POST **/", "completions responses messages messages/count_tokens files"))),
  elevenlabs: limits(
    `Calls that make or read keys are denied. Deleting, phone calls, orders and workspace changes ask. ${AND_RATE}`,
    stopping({
      deny: [
        ...calls(
          "* /v1/",
          "service-accounts/** single-use-token/** workspace/auth-connections/**",
        ),
        ...calls("* /v1/convai/", "conversation/get*signed*url conversation/token secrets/** agents/*/link"),
        "POST /v1/workspace/webhooks",
      ],
      ask: [
        ...changes("/v1/", "workspace/** productions/**"),
        ...calls("POST /v1/convai/", "*/outbound-* batch-calling/** agents/*/deployments"),
      ],
    }),
  ),
  fireworks: limits(
    USUAL,
    allowing(["POST /inference/**"], { deny: calls("* /v1/accounts/*/", "users/*/apiKeys** secrets/**") }),
  ),
  groq: limits(NO_KEYS, allowing(calls("POST /openai/v1/", "chat/* responses embeddings audio/* files batches**"))),
  huggingface: limits(
    `Calls that make or read keys are denied. Uploading, deleting, jobs and settings ask. Inference: ${AND_RATE}`,
    // A download makes several requests for each file, so the Hub has no rate limit.
    {
      allow: [
        "GET **",
        "HEAD **",
        ...calls("POST /", "api/**/paths-info** **/git-upload-pack **/info/lfs/objects/batch"),
      ],
      ask: ["GET /api/**/xet-write-token/**"],
      deny: calls("* /", "api/settings/** api/**/jwt api/spaces/*/*/secrets oauth/**"),
    },
    { "-router": allowing(["POST **"]) },
  ),
  mistral: limits(
    `Calls that make or read keys are denied. Deleting and sharing ask. ${AND_RATE}`,
    stopping({
      deny: calls("* /v1/", "client/sessions service-accounts/** connectors/**/credentials/**"),
      ask: ["PUT /v1/**/share"],
    }),
  ),
  openrouter: limits(
    USUAL,
    allowing([
      ...calls("POST /api/v1/", "chat/completions completions responses messages embeddings rerank images videos"),
      ...calls("POST /api/v1/", "audio/* files generation/feedback analytics/query"),
    ], {
      deny: calls("* /api/v1/", "keys/** auth/keys/** oauth/token byok/** vault/** observability/destinations/**"),
    }),
  ),
  perplexity: limits(
    USUAL,
    // Its SDK lacks the call that makes a key, which any key may use.
    allowing(calls("POST **/", "chat/completions sonar search agent responses** *embeddings browser/sessions"), {
      deny: ["* **/generate_auth_token"],
    }),
  ),
  replicate: limits(
    "Reading the webhook secret is denied. Deleting, new models and deployments ask. At most 1,200 calls a minute.",
    // Its SDK asks twice a second for the state of each prediction.
    allowing(["QUERY /v1/models", ...calls("POST /v1/", "**predictions **/cancel **/trainings files")], {
      deny: ["* /v1/webhooks/**"],
      rate_limit: ["1200/m", "30000/h"],
    }),
  ),
  together: limits(
    `Calls that make or read keys are denied. Deleting, and renting hardware, ask. ${AND_RATE}`,
    allowing([
      ...calls("POST /v*/", "chat/completions completions embeddings rerank audio/* images/* videos tci/execute"),
      ...calls("POST /v*/", "files** batches** fine-tunes** evaluation queue/submit queue/cancel"),
    ], {
      // A cluster's record holds its kubeconfig.
      deny: calls("* /v*/", "deployments/secrets/** compute/clusters compute/clusters/*"),
    }),
  ),
  xai: limits(
    USUAL,
    // Paths under /xai_api. are those of gRPC.
    allowing([
      ...calls("POST /v1/", "chat/* completions responses** messages embeddings tokenize-text images/* videos/*"),
      ...calls("POST /", "v1/tts v1/stt v1/files v1/batches** v1/documents/search xai_api.*/*"),
    ], { ask: ["POST /xai_api.*/Delete*"], deny: ["POST /v1/realtime/client_secrets"] }),
  ),
};
