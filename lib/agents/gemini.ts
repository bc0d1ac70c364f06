import type { Agent } from "./agent.ts";
import { json5In, tableAt } from "./settings/read.ts";

/** Google's Gemini CLI. */
export const gemini: Agent = {
  title: "Gemini CLI",
  command: "gemini",
  folders: [{
    path: ".gemini",
    moved: ({ GEMINI_CLI_HOME: home }) => home && `${home}/.gemini`,
    logins: ["oauth_creds.json", "gemini-credentials.json", "mcp-oauth-tokens.json", ".env"],
    settings: ["settings.json", "GEMINI.md", "commands", "skills"],
    skills: "skills",
  }],
  projectFiles: [".gemini"],
  adaptSettings: (name, text, { variables }) =>
    name === "settings.json" && variables.includes("GEMINI_API_KEY") ? withKeyLogin(text) : text,
  sandboxStart: () => ({ env: { GEMINI_CLI_TRUST_WORKSPACE: "true", GEMINI_SANDBOX: "false" } }),
};

/** The user's Google login is not in the sandbox. */
function withKeyLogin(text: string): string {
  const settings = json5In(text || "{}");
  const auth = { ...tableAt(settings, "security", "auth"), selectedType: "gemini-api-key" };
  const security = { ...tableAt(settings, "security"), auth };
  return settings ? `${JSON.stringify({ ...settings, security }, null, 2)}\n` : text;
}
