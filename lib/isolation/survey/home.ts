// The home folder inside: empty at each start, but for folders that lead into one that is kept for the project.

import { basename } from "../../base/paths.ts";
import type { Environment } from "../../base/subprocess.ts";
import type { Config } from "../../config/types/config.ts";
import { heldLogin } from "../../agents/codex/chatgpt/held_login.ts";
import { codex } from "../../agents/codex/codex.ts";
import { smallText, trace } from "../paths.ts";
import type { Places } from "./places.ts";

/** Each kept folder, and the variable that finds it even where a toolchain has taken its place in the home folder. */
export const KEPT_FOLDERS: Readonly<Record<string, string | undefined>> = {
  ".codex": "CODEX_HOME",
  ".claude": "CLAUDE_CONFIG_DIR",
  ".gemini": undefined,
  ".cache": "XDG_CACHE_HOME",
  ".local/state": "XDG_STATE_HOME",
  ".local/share/opencode": undefined,
  ".npm": "npm_config_cache",
  ".cargo": "CARGO_HOME",
  ".m2": undefined,
  ".gradle": undefined,
  "go": "GOPATH",
};

export function keptVariables({ state }: Places): Environment {
  return Object.fromEntries(
    Object.entries(KEPT_FOLDERS).flatMap(([name, variable]) => variable ? [[variable, `${state}/home/${name}`]] : []),
  );
}

/** What Codex needs on its first run. The settings in your own ~/.codex are left out, as they may hold keys. */
export function agentSeeds(config: Config, { project }: Places): Record<string, string> {
  const chatgpt = heldLogin(undefined, config)?.dummy;
  const hasKey = config.routes.some(({ match }) => match.host === "api.openai.com");
  const login = chatgpt ? { "auth.json": chatgpt } : hasKey ? codex.companions : {};
  // Through a link, the program could have any file copied in for it.
  const { path, links } = trace(`${project}/.codex/config.toml`);
  const files = Object.entries({ ...login, "config.toml": links.length > 0 ? "" : smallText(path) });
  return Object.fromEntries(files.filter(([, text]) => text !== "").map(([name, text]) => [`.codex/${name}`, text]));
}

/** What to tell someone whose agent will try to make a sandbox of its own, and fail. */
export function nestingHint([program = "", ...args]: readonly string[], nested: boolean): string | undefined {
  const canNest = Deno.build.os === "linux";
  if (basename(program) !== "codex" || (nested && canNest)) return undefined;
  if (args.some((arg) => /danger-full-access|^--yolo$|^--dangerously-bypass|^--(?:version|help)$/.test(arg))) {
    return undefined;
  }
  return "Codex's own sandbox cannot start inside this one, so the commands that it runs will fail. " +
    `Pass \`-s danger-full-access\` to codex${canNest ? ", or set `nested = true` under [isolate]" : ""}.`;
}
