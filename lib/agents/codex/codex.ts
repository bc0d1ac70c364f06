import { shellWord } from "../../base/shell.ts";
import { PLACEHOLDER } from "../../config/placeholder.ts";
import { isTable, type RawTable } from "../../config/schema.ts";
import { formatToml, parseToml } from "../../config/toml.ts";
import type { SetupAgent } from "../agent.ts";
import { dotenvBlock } from "../settings/dotenv_block.ts";
import { loginCautions, overrides } from "./cautions.ts";
import { heldLogin } from "./chatgpt/held_login.ts";
import { codexHome, FOLDER } from "./folder.ts";

/** What `codex login --with-api-key` would write. Without a key, Codex does not call api.openai.com at all. */
const KEY_LOGIN = JSON.stringify({ auth_mode: "apikey", OPENAI_API_KEY: PLACEHOLDER }, null, 2);
const NEEDS_NO_SANDBOX = /danger-full-access|^--yolo$|^--dangerously-bypass|^--(?:version|help)$/;

/** OpenAI's Codex CLI, through `$CODEX_HOME/.env`. */
export const codex: SetupAgent = {
  title: "Codex",
  command: "codex",
  preset: "openai",
  folders: [FOLDER],
  projectFiles: [".codex"],

  file: (instance) => `${codexHome(instance)}/.env`,
  ...dotenvBlock("codex"),
  privateFolder: true,
  companions: { "auth.json": KEY_LOGIN },
  loginCautions,
  overrides,
  subscription: { flag: "chatgpt", load: async () => (await import("./chatgpt/subscription.ts")).chatgpt },

  seeds(config): Record<string, string> {
    const hasKey = config.routes.some(({ match }) => match.host === "api.openai.com");
    const login = heldLogin(undefined, config)?.dummy ?? (hasKey ? KEY_LOGIN : undefined);
    return login ? { ".codex/auth.json": login } : {};
  },

  adaptSettings: (name, text, sandbox) => name === "config.toml" ? forSandbox(text, sandbox.inProject()) : text,

  nestingHint: (args) =>
    args.some((arg) => NEEDS_NO_SANDBOX.test(arg)) ? undefined : "Pass `-s danger-full-access` to codex",

  launch: (instance) => instance.scope === "user" ? "codex" : `CODEX_HOME=${shellWord(codexHome(instance))} codex`,
};

/** The project's settings go over the user's. A sandbox has no keyring, and its dummy login is in a file. */
function forSandbox(users: string, projects: string): string {
  let text = projects || users;
  try {
    if (users && projects) text = formatToml(layered(parseToml(users, ""), parseToml(projects, "")));
  } catch { /* Codex will say what is wrong with the project's. */ }
  return text.replace(/^[ \t]*(?:cli_auth|mcp_oauth)_credentials_store[ \t]*=.*\n?/gm, "");
}

function layered(under: RawTable, over: RawTable): RawTable {
  const merge = ([key, value]: [string, unknown]): [string, unknown] => {
    const other = under[key];
    return [key, isTable(value) && isTable(other) ? layered(other, value) : value];
  };
  return { ...under, ...Object.fromEntries(Object.entries(over).map(merge)) };
}
