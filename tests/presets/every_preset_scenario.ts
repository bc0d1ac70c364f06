// Imports a key for every preset into a real keyring, and sends one request to each host. presets_slow_test.ts runs it.

import { deepEqual, doesNotMatch, match } from "node:assert/strict";
import { PRESETS, TWILIO_PRODUCTS } from "../../lib/presets/presets.ts";
import { startKeyring } from "../support/keyring.ts";
import { mockHosts } from "./mock_hosts.ts";

const keyOf = (variable) => `real-${variable.toLowerCase()}-0123456789`;
const bearer = (variable) => ({ authorization: `Bearer ${keyOf(variable)}` });
const basic = (user, variable) => ({ authorization: `Basic ${btoa(`${user}:${keyOf(variable)}`)}` });
const datadog = { "dd-api-key": keyOf("DD_API_KEY"), "dd-application-key": keyOf("DD_APP_KEY") };

/** For each URL, the headers that the API's documentation asks for. */
const EXPECTED = {
  "api.openai.com/v1/models": bearer("OPENAI_API_KEY"),
  "api.anthropic.com/v1/messages": { "x-api-key": keyOf("ANTHROPIC_API_KEY") },
  "generativelanguage.googleapis.com/v1beta/models": { "x-goog-api-key": keyOf("GEMINI_API_KEY") },
  "api.cohere.com/v2/chat": bearer("CO_API_KEY"),
  "api.cohere.ai/v1/rerank": bearer("CO_API_KEY"),
  "api.githubcopilot.com/models": bearer("COPILOT_GITHUB_TOKEN"),
  "api.individual.githubcopilot.com/models": bearer("COPILOT_GITHUB_TOKEN"),
  "api.business.githubcopilot.com/models": bearer("COPILOT_GITHUB_TOKEN"),
  "api.enterprise.githubcopilot.com/models": bearer("COPILOT_GITHUB_TOKEN"),
  "api.github.com/copilot_internal/user": bearer("COPILOT_GITHUB_TOKEN"),
  "api.deepseek.com/models": bearer("DEEPSEEK_API_KEY"),
  "api.elevenlabs.io/v1/voices": { "xi-api-key": keyOf("ELEVENLABS_API_KEY") },
  "api.fireworks.ai/inference/v1/models": bearer("FIREWORKS_API_KEY"),
  "api.groq.com/openai/v1/models": bearer("GROQ_API_KEY"),
  "huggingface.co/api/whoami-v2": bearer("HF_TOKEN"),
  "router.huggingface.co/v1/models": bearer("HF_TOKEN"),
  "api.mistral.ai/v1/models": bearer("MISTRAL_API_KEY"),
  "api.eu.mistral.ai/v1/models": bearer("MISTRAL_API_KEY"),
  "api.us.mistral.ai/v1/models": bearer("MISTRAL_API_KEY"),
  "openrouter.ai/api/v1/models": bearer("OPENROUTER_API_KEY"),
  "openrouter.ai/docs": {},
  "api.perplexity.ai/search": bearer("PERPLEXITY_API_KEY"),
  "api.replicate.com/v1/account": bearer("REPLICATE_API_TOKEN"),
  "api.together.ai/v1/models": bearer("TOGETHER_API_KEY"),
  "api.together.xyz/v1/models": bearer("TOGETHER_API_KEY"),
  "api.x.ai/v1/models": bearer("XAI_API_KEY"),
  "api.github.com/user": bearer("GH_TOKEN"),
  "uploads.github.com/repos/a/b/releases/1/assets": bearer("GH_TOKEN"),
  "raw.githubusercontent.com/a/b/main/README": bearer("GH_TOKEN"),
  "github.com/a/b.git/info/refs": basic("x-access-token", "GH_TOKEN"),
  "github.com/a/b/blob/main/info/refs": {},
  "gitlab.com/api/v4/projects/a%2Fb": { "private-token": keyOf("GITLAB_TOKEN") },
  "gitlab.com/group/sub/app.git/info/refs": basic("oauth2", "GITLAB_TOKEN"),
  "gitlab.com/group/app/-/releases": {},
  "registry.npmjs.org/@scope%2fname": bearer("NPM_TOKEN"),
  "api.cloudflare.com/client/v4/zones": bearer("CLOUDFLARE_API_TOKEN"),
  "api.datadoghq.com/api/v1/monitor": datadog,
  "http-intake.logs.datadoghq.com/api/v2/logs": datadog,
  "event-management-intake.datadoghq.com/api/v2/events": datadog,
  "navy.oncall.datadoghq.com/api/v2/on-call/pages": datadog,
  "sentry.io/api/0/projects/": bearer("SENTRY_AUTH_TOKEN"),
  "sentry.io/api/42/envelope/": {},
  "us.sentry.io/api/0/projects/": bearer("SENTRY_AUTH_TOKEN"),
  "de.sentry.io/api/0/projects/": bearer("SENTRY_AUTH_TOKEN"),
  "api.vercel.com/v2/user": bearer("VERCEL_TOKEN"),
  "api.linear.app/graphql": { authorization: keyOf("LINEAR_API_KEY") },
  "api.notion.com/v1/users": bearer("NOTION_TOKEN"),
  "api.resend.com/emails": bearer("RESEND_API_KEY"),
  "api.sendgrid.com/v3/mail/send": bearer("SENDGRID_API_KEY"),
  "api.eu.sendgrid.com/v3/mail/send": bearer("SENDGRID_API_KEY"),
  "slack.com/api/auth.test": bearer("SLACK_BOT_TOKEN"),
  "files.slack.com/files-pri/T1-F1/a.txt": bearer("SLACK_BOT_TOKEN"),
  "api.stripe.com/v1/charges": bearer("STRIPE_API_KEY"),
  "files.stripe.com/v1/files": bearer("STRIPE_API_KEY"),
  "files.stripe.com/links/public": {},
  "api.telegram.org/botdummy/getMe": { path: `/bot${keyOf("TELEGRAM_BOT_TOKEN")}/getMe` },
  "api.telegram.org/file/botdummy/a.jpg": { path: `/file/bot${keyOf("TELEGRAM_BOT_TOKEN")}/a.jpg` },
  ...Object.fromEntries(
    ["api", ...TWILIO_PRODUCTS].map((
      name,
    ) => [`${name}.twilio.com/v2/x`, basic("AC1", "TWILIO_AUTH_TOKEN")]),
  ),
};

const hostsOf = (urls) => [...new Set(urls.map((url) => url.split("/")[0]))].sort();
const routes = Object.values(PRESETS).flatMap(({ routes, extra }) => [...routes, extra ?? {}]);
const hosts = hostsOf(Object.keys(EXPECTED));
deepEqual(hostsOf(routes.flatMap((route) => route["match.host"] ?? [])), hosts);

const received = {};
await using rig = await mockHosts(hosts, ({ url, headers }) => {
  const { pathname } = new URL(url);
  const credentials = [...headers].filter(([name, value]) => name === "authorization" || value.includes("real-"));
  received[headers.get("x-asked")] = {
    ...Object.fromEntries(credentials),
    ...pathname.includes("real-") && { path: pathname },
  };
  return new Response("");
});
await startKeyring(rig);
rig.configure({ secrets: { cache_ttl: "1h" } });
const variables = routes.flatMap(({ placeholder_env }) => placeholder_env ?? []);
rig.write(".env", `TWILIO_ACCOUNT_SID=AC1\n${variables.map((name) => `${name}=${keyOf(name)}\n`).join("")}`);
await rig.ok("import --yes");
doesNotMatch(rig.read(".env"), /real-/);
match(rig.read(".env"), /^HF_TOKEN=hf_dummy.*^STRIPE_API_KEY=sk_\w+_dummy.*^TELEGRAM_BOT_TOKEN=['"]?\d+:dummy/ms);

const requests = Object.keys(EXPECTED).flatMap((url) => ["--next", "-fsS", "-H", `X-Asked: ${url}`, `https://${url}`]);
await rig.ok(["run", "--", "curl", ...requests.slice(1)]);
deepEqual(received, EXPECTED);
