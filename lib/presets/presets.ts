/** Keys of a route, by their dotted paths. */
export type PresetKeys = Readonly<Record<string, string | number | boolean | readonly string[]>>;

/** What `route add PRESET` writes, and what `import` looks for. */
export interface Preset {
  readonly title: string;
  /** The first is the main route. The `name` of each other, its companion, is a suffix for the main one's. */
  readonly routes: readonly PresetKeys[];
  /** A second key that its routes send. Its `name` is a suffix too, and gives its keyring account. */
  readonly extra?: PresetKeys;
  /** Other variables that people keep the key in, besides the main route's `placeholder_env`. */
  readonly aliases?: readonly string[];
  /** Variables that hold the main route's other keys. */
  readonly settings?: Readonly<Record<string, string>>;
  /** Variables that aim clients at another server, to which the key then belongs. */
  readonly serverVariables?: readonly string[];
  /** What a common client needs besides Cordon's variables. */
  readonly recipe?: string;
}

function bearer(host: string, variable: string, more: PresetKeys = {}): PresetKeys {
  return { "match.host": host, placeholder_env: variable, ...more };
}

function header(host: string, variable: string, name: string, more: PresetKeys = {}): PresetKeys {
  return bearer(host, variable, { "auth.header_name": name, ...more });
}

/** A companion that differs from the main route only in its host. */
function alsoAt(name: string, host: string): PresetKeys {
  return { name, "match.host": host };
}

/** For a host that also serves pages and downloads, which must not get the key. */
function only(...paths: string[]): PresetKeys {
  return { "match.paths": paths, otherwise: "forward" };
}

/** git and LFS take the token as a password. The port leaves SSH through the proxy alone. */
function git(host: string, username: string, repository: string, ...more: string[]): PresetKeys {
  const paths = ["info/refs", "git-upload-pack", "git-receive-pack", "info/lfs/**", ...more];
  return {
    ...alsoAt("-git", host),
    "match.port": 443,
    "auth.type": "basic",
    "auth.username": username,
    ...only(...paths.map((path) => `${repository}/${path}`)),
  };
}

/** For clients that also send the host short-lived tokens of their own. */
const OWN_TOKENS: PresetKeys = { keep_client_auth: true };

/** The hosts of Twilio's SDK besides api.twilio.com. A wildcard would take in its help desk and status page too. */
export const TWILIO_PRODUCTS: readonly string[] = `verify lookups messaging accounts bulkexports chat content
  conversations events flex-api frontline-api iam insights intelligence ip-messaging knowledge marketplace
  memory monitor notify numbers oauth preview preview-iam pricing proxy routes serverless studio supersim sync
  taskrouter trunking trusthub video voice webhooks wireless`.split(/\s+/);

export const PRESETS: Readonly<Record<string, Preset>> = {
  openai: {
    title: "OpenAI",
    routes: [bearer("api.openai.com", "OPENAI_API_KEY")],
    serverVariables: ["OPENAI_BASE_URL", "OPENAI_API_BASE", "AZURE_OPENAI_ENDPOINT"],
  },
  anthropic: {
    title: "Anthropic",
    routes: [header("api.anthropic.com", "ANTHROPIC_API_KEY", "x-api-key")],
    serverVariables: ["ANTHROPIC_BASE_URL"],
  },
  gemini: {
    title: "Google Gemini",
    routes: [header("generativelanguage.googleapis.com", "GEMINI_API_KEY", "x-goog-api-key")],
    aliases: ["GOOGLE_GENERATIVE_AI_API_KEY"],
    serverVariables: ["GOOGLE_GEMINI_BASE_URL"],
  },
  cohere: {
    title: "Cohere",
    routes: [bearer("api.cohere.com", "CO_API_KEY"), alsoAt("-ai", "api.cohere.ai")],
    aliases: ["COHERE_API_KEY"],
  },
  copilot: {
    title: "GitHub Copilot",
    routes: [
      bearer("api.githubcopilot.com", "COPILOT_GITHUB_TOKEN", { placeholder_prefix: "github_pat_" }),
      ...["individual", "business", "enterprise"].map((plan) => alsoAt(`-${plan}`, `api.${plan}.githubcopilot.com`)),
      { ...alsoAt("-account", "api.github.com"), ...only("/copilot_internal/**") },
    ],
    serverVariables: ["COPILOT_GH_HOST", "GH_HOST"],
  },
  deepseek: { title: "DeepSeek", routes: [bearer("api.deepseek.com", "DEEPSEEK_API_KEY")] },
  elevenlabs: { title: "ElevenLabs", routes: [header("api.elevenlabs.io", "ELEVENLABS_API_KEY", "xi-api-key")] },
  fireworks: { title: "Fireworks AI", routes: [bearer("api.fireworks.ai", "FIREWORKS_API_KEY")] },
  groq: { title: "Groq", routes: [bearer("api.groq.com", "GROQ_API_KEY")], serverVariables: ["GROQ_BASE_URL"] },
  huggingface: {
    title: "Hugging Face",
    routes: [
      bearer("huggingface.co", "HF_TOKEN", { ...OWN_TOKENS, placeholder_prefix: "hf_" }),
      alsoAt("-router", "router.huggingface.co"),
    ],
    aliases: ["HUGGING_FACE_HUB_TOKEN", "HUGGINGFACEHUB_API_TOKEN", "HUGGINGFACE_API_KEY"],
    serverVariables: ["HF_ENDPOINT"],
  },
  mistral: {
    title: "Mistral AI",
    routes: [
      bearer("api.mistral.ai", "MISTRAL_API_KEY"),
      alsoAt("-eu", "api.eu.mistral.ai"),
      alsoAt("-us", "api.us.mistral.ai"),
    ],
  },
  openrouter: { title: "OpenRouter", routes: [bearer("openrouter.ai", "OPENROUTER_API_KEY", only("/api/**"))] },
  perplexity: { title: "Perplexity", routes: [bearer("api.perplexity.ai", "PERPLEXITY_API_KEY")] },
  replicate: { title: "Replicate", routes: [bearer("api.replicate.com", "REPLICATE_API_TOKEN")] },
  together: {
    title: "Together AI",
    routes: [bearer("api.together.ai", "TOGETHER_API_KEY"), alsoAt("-xyz", "api.together.xyz")],
    serverVariables: ["TOGETHER_BASE_URL"],
  },
  xai: { title: "xAI", routes: [bearer("api.x.ai", "XAI_API_KEY")] },

  github: {
    title: "GitHub",
    routes: [
      bearer("api.github.com", "GH_TOKEN"),
      git("github.com", "x-access-token", "/*/*"),
      alsoAt("-uploads", "uploads.github.com"),
      { ...alsoAt("-raw", "raw.githubusercontent.com"), otherwise: "forward" },
    ],
    aliases: ["GITHUB_TOKEN", "GITHUB_PERSONAL_ACCESS_TOKEN"],
    serverVariables: ["GH_HOST", "GITHUB_API_URL"],
  },
  gitlab: {
    title: "GitLab",
    routes: [
      header("gitlab.com", "GITLAB_TOKEN", "PRIVATE-TOKEN", { "match.port": 443, ...only("/api/**"), ...OWN_TOKENS }),
      git("gitlab.com", "oauth2", "/**", "gitlab-lfs/objects/**"),
    ],
    aliases: ["GITLAB_PERSONAL_ACCESS_TOKEN", "GITLAB_PRIVATE_TOKEN"],
    serverVariables: ["GITLAB_HOST", "GITLAB_URL", "GITLAB_API_URL"],
  },
  npm: {
    title: "The npm registry",
    routes: [bearer("registry.npmjs.org", "NPM_TOKEN", OWN_TOKENS)],
    serverVariables: ["NPM_CONFIG_REGISTRY"],
    recipe:
      "npm publishes only if .npmrc names a token, so add this line: //registry.npmjs.org/:_authToken=dummy-replaced-by-cordon",
  },

  // Its hosts follow from the services and regions.
  aws: { title: "Amazon Web Services", routes: [{ "auth.type": "aws_sigv4" }], serverVariables: ["AWS_ENDPOINT_URL"] },
  cloudflare: {
    title: "Cloudflare",
    routes: [bearer("api.cloudflare.com", "CLOUDFLARE_API_TOKEN", OWN_TOKENS)],
    aliases: ["CF_API_TOKEN"],
    serverVariables: ["CLOUDFLARE_BASE_URL"],
  },
  datadog: {
    title: "Datadog",
    routes: [
      header("api.datadoghq.com", "DD_API_KEY", "DD-API-KEY"),
      alsoAt("-logs", "http-intake.logs.datadoghq.com"),
      alsoAt("-events", "event-management-intake.datadoghq.com"),
      alsoAt("-on-call", "navy.oncall.datadoghq.com"),
    ],
    extra: { name: "-app", "auth.header_name": "DD-APPLICATION-KEY", placeholder_env: "DD_APP_KEY" },
    serverVariables: ["DD_SITE"],
  },
  sentry: {
    title: "Sentry",
    routes: [
      bearer("sentry.io", "SENTRY_AUTH_TOKEN", only("/api/0/**")),
      alsoAt("-us", "us.sentry.io"),
      alsoAt("-de", "de.sentry.io"),
    ],
    serverVariables: ["SENTRY_URL"],
  },
  vercel: {
    title: "Vercel",
    routes: [bearer("api.vercel.com", "VERCEL_TOKEN")],
    recipe: "The vercel command refuses a token with dashes in it, so give it another dummy: vercel --token dummy",
  },

  linear: { title: "Linear", routes: [bearer("api.linear.app", "LINEAR_API_KEY", { "auth.scheme": "" })] },
  notion: { title: "Notion", routes: [bearer("api.notion.com", "NOTION_TOKEN")], aliases: ["NOTION_API_KEY"] },
  resend: {
    title: "Resend",
    routes: [bearer("api.resend.com", "RESEND_API_KEY")],
    serverVariables: ["RESEND_BASE_URL"],
  },
  sendgrid: {
    title: "SendGrid",
    routes: [
      bearer("api.sendgrid.com", "SENDGRID_API_KEY", { placeholder_prefix: "SG." }),
      alsoAt("-eu", "api.eu.sendgrid.com"),
    ],
  },
  slack: {
    title: "Slack",
    routes: [
      bearer("slack.com", "SLACK_BOT_TOKEN", { ...only("/api/**"), ...OWN_TOKENS }),
      { ...alsoAt("-files", "files.slack.com"), ...only("/files-pri/**", "/upload/**") },
    ],
    aliases: ["SLACK_TOKEN"],
  },
  stripe: {
    title: "Stripe",
    routes: [
      // Stripe's CLI wants three parts. With "sk_test_", a program could take a live account for a test one.
      bearer("api.stripe.com", "STRIPE_API_KEY", { placeholder_prefix: "sk_cordon_" }),
      { ...alsoAt("-files", "files.stripe.com"), ...only("/v1/**") },
    ],
    aliases: ["STRIPE_SECRET_KEY"],
    recipe: "Stripe's library for Python trusts only its own CA file. Add this line to the program:\n" +
      '  stripe.ca_bundle_path = os.environ.get("SSL_CERT_FILE", stripe.ca_bundle_path)',
  },
  telegram: {
    title: "Telegram bots",
    routes: [
      bearer("api.telegram.org", "TELEGRAM_BOT_TOKEN", {
        "auth.type": "path",
        "auth.template": "/bot{secret}/",
        placeholder_prefix: "123456:",
        ...only("/bot*/**"),
      }),
      {
        ...alsoAt("-files", "api.telegram.org"),
        "auth.type": "path",
        "auth.template": "/file/bot{secret}/",
        ...only("/file/bot*/**"),
      },
    ],
  },
  twilio: {
    title: "Twilio",
    routes: [
      bearer("api.twilio.com", "TWILIO_AUTH_TOKEN", { "auth.type": "basic" }),
      ...TWILIO_PRODUCTS.map((product) => ({
        ...alsoAt(`-${product}`, `${product}.twilio.com`),
        ...(product === "oauth" || product === "preview-iam") && OWN_TOKENS,
      })),
    ],
    settings: { "auth.username": "TWILIO_ACCOUNT_SID" },
    serverVariables: ["TWILIO_REGION"],
  },
};

/** The host of a preset's first route. */
export function presetHost(name: string): string {
  return String(PRESETS[name]!.routes[0]!["match.host"]);
}
