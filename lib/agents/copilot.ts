import type { Agent } from "./agent.ts";

/** GitHub's Copilot CLI. */
export const copilot: Agent = {
  title: "Copilot CLI",
  command: "copilot",
  folders: [{
    path: ".copilot",
    variable: "COPILOT_HOME",
    logins: ["config.json", "mcp-oauth-config"],
    settings: ["settings.json", "mcp-config.json", "copilot-instructions.md", "agents", "skills"],
    skills: "skills",
  }],
  projectFiles: [".mcp.json"],
};
