import { dirname } from "../../base/paths.ts";
import type { Instance } from "../../config/instance.ts";
import type { AgentFolder } from "../agent.ts";
import { usersFolder } from "../folders.ts";

export const FOLDER: AgentFolder = {
  path: ".codex",
  variable: "CODEX_HOME",
  logins: ["auth.json", ".env", ".credentials.json"],
  settings: ["config.toml", "AGENTS.md", "AGENTS.override.md", "prompts", "rules", "skills"],
};

/** The CODEX_HOME that is set up for an instance. */
export function codexHome({ scope, configPath }: Instance): string {
  return scope === "project" ? `${dirname(configPath)}/.codex` : usersFolder(FOLDER);
}
