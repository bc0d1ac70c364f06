// How Codex runs in Cordon's sandbox.

import { isWithin } from "../../base/links.ts";
import { isTable, type RawTable } from "../../config/schema.ts";
import { formatToml, parseToml } from "../../config/toml.ts";
import type { SandboxStart, StartContext } from "../agent.ts";
import { tableAt, tomlIn } from "../settings/read.ts";

/** Arguments that choose a sandbox or a profile, and that ours could outrank. */
const CHOOSES_SANDBOX = /^(?:-c=?|--config=)?(?:sandbox_mode|default_permissions)\s*=|^-p|^--profile/;

/** The project's settings go over the user's. A sandbox has no keyring, and its dummy login is in a file. */
export function settingsForSandbox(users: string, projects: string): string {
  let text = projects || users;
  try {
    if (users && projects) text = formatToml(layered(parseToml(users, ""), parseToml(projects, "")));
  } catch { /* Codex will say what is wrong with the project's. */ }
  return text.replace(/^[ \t]*(?:cli_auth|mcp_oauth)_credentials_store[ \t]*=.*\n?/gm, "");
}

/**
 * Codex's own sandbox cannot start inside ours, and ours answers its question of whether to trust the folder. These are
 * arguments because a copy of the settings stops following once Codex has written to it. Flags such as `-s` outrank them.
 */
export function sandboxStart(args: readonly string[], { folder, canNest, seeds }: StartContext): SandboxStart {
  const { sandbox_mode, default_permissions, projects } = tomlIn(seeds[".codex/config.toml"] ?? "");
  const hasChosen = sandbox_mode || default_permissions || args.some((arg) => CHOOSES_SANDBOX.test(arg));
  const isDistrusted = Object.entries(tableAt(projects))
    .some(([path, project]) => isWithin(folder, path) && tableAt(project).trust_level === "untrusted");
  return {
    args: [
      ...canNest || hasChosen ? [] : ["-c", 'sandbox_mode="danger-full-access"'],
      ...isDistrusted ? [] : ["-c", `projects={${JSON.stringify(folder)}={trust_level="trusted"}}`],
    ],
  };
}

function layered(under: RawTable, over: RawTable): RawTable {
  const merge = ([key, value]: [string, unknown]): [string, unknown] => {
    const other = under[key];
    return [key, isTable(value) && isTable(other) ? layered(other, value) : value];
  };
  return { ...under, ...Object.fromEntries(Object.entries(over).map(merge)) };
}
