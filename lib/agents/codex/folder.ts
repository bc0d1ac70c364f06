import { type Instance, projectFolder } from "../../config/instance.ts";
import type { AgentFolder } from "../agent.ts";
import { usersFolder } from "../folders.ts";

export const FOLDER: AgentFolder = {
  path: ".codex",
  variable: "CODEX_HOME",
  logins: ["auth.json", ".env", ".credentials.json"],
  settings: ["config.toml", "AGENTS.md", "AGENTS.override.md", "prompts", "rules", "skills"],
  skills: "skills",
};

/** The CODEX_HOME that is set up for an instance. */
export function codexHome(instance: Instance): string {
  return instance.scope === "project" ? `${projectFolder(instance)}/.codex` : usersFolder(FOLDER);
}
