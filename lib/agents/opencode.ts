import type { Agent } from "./agent.ts";

export const opencode: Agent = {
  title: "OpenCode",
  command: "opencode",
  folders: [{ path: ".local/share/opencode", logins: ["auth.json"] }],
  projectFiles: ["opencode.json"],
};
