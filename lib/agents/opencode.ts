import type { Agent } from "./agent.ts";

/** The variables in which it looks for a key, where a preset puts the dummy in another. */
const KEYS = { GOOGLE_GENERATIVE_AI_API_KEY: "GEMINI_API_KEY", COHERE_API_KEY: "CO_API_KEY" };

export const opencode: Agent = {
  title: "OpenCode",
  command: "opencode",
  folders: [{
    path: ".local/share/opencode",
    moved: ({ XDG_DATA_HOME: data }) => data && `${data}/opencode`,
    logins: ["auth.json", "mcp-auth.json"],
  }, {
    path: ".config/opencode",
    moved: ({ XDG_CONFIG_HOME: config }) => config && `${config}/opencode`,
    settings: ["opencode.json", "opencode.jsonc", "AGENTS.md", "agents", "commands", "skills"],
    skills: "skills",
  }],
  projectFiles: ["opencode.json", "opencode.jsonc", ".opencode"],
  variables: (ours) =>
    Object.fromEntries(Object.entries(KEYS).flatMap(([name, from]) => ours[from] ? [[name, ours[from]]] : [])),
};
