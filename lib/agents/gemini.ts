import type { Agent } from "./agent.ts";

/** Google's Gemini CLI. */
export const gemini: Agent = {
  title: "Gemini CLI",
  command: "gemini",
  folders: [{ path: ".gemini", logins: ["oauth_creds.json", ".env"], settings: ["GEMINI.md"] }],
  projectFiles: [".gemini"],
};
