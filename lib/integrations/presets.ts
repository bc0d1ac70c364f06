/** A route's keys by their dotted paths. */
type PresetRoute = Readonly<Record<string, string | number>>;

function bearer(host: string, variable: string): PresetRoute {
  return { "match.host": host, placeholder_env: variable };
}

/** The routes that `route add PRESET` writes. A later one's `name` is a suffix for the first one's. */
export const PRESETS: Readonly<Record<string, readonly PresetRoute[]>> = {
  openai: [bearer("api.openai.com", "OPENAI_API_KEY")],
  anthropic: [{
    "match.host": "api.anthropic.com",
    "auth.header_name": "x-api-key",
    placeholder_env: "ANTHROPIC_API_KEY",
  }],
  github: [
    bearer("api.github.com", "GH_TOKEN"),
    // git takes the token as a password. The port leaves SSH through the proxy alone.
    {
      name: "-git",
      "match.host": "github.com",
      "match.port": 443,
      "auth.type": "basic",
      "auth.username": "x-access-token",
    },
  ],
  stripe: [bearer("api.stripe.com", "STRIPE_API_KEY")],
};

/** The host of a preset's first route. */
export function presetHost(name: string): string {
  return String(PRESETS[name]![0]!["match.host"]);
}
