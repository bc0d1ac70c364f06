import { shellWord } from "../../base/shell.ts";
import { dotenvLine } from "../../clients/dotenv.ts";
import { PLACEHOLDER } from "../../config/placeholder.ts";
import type { SetupAgent } from "../agent.ts";
import { dotenvBlock } from "../settings/dotenv_block.ts";
import { loginCautions, overrides } from "./cautions.ts";
import { heldLogin } from "./chatgpt/held_login.ts";
import { codexHome, FOLDER } from "./folder.ts";
import { mcpCautions } from "./mcp_servers.ts";
import { sandboxStart, settingsForSandbox } from "./sandbox.ts";

/** What `codex login --with-api-key` would write. Without a key, Codex does not call api.openai.com at all. */
const KEY_LOGIN = JSON.stringify({ auth_mode: "apikey", OPENAI_API_KEY: PLACEHOLDER }, null, 2);

/** OpenAI's Codex CLI, through `$CODEX_HOME/.env`. */
export const codex: SetupAgent = {
  title: "Codex",
  command: "codex",
  preset: "openai",
  folders: [FOLDER],
  projectFiles: [".codex"],

  file: (instance) => `${codexHome(instance)}/.env`,
  ...dotenvBlock("codex", dotenvLine),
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

  adaptSettings: (name, text, sandbox) => name === "config.toml" ? settingsForSandbox(text, sandbox.inProject()) : text,
  sandboxStart,
  cautions: mcpCautions,

  launch: (instance) => instance.scope === "user" ? "codex" : `CODEX_HOME=${shellWord(codexHome(instance))} codex`,
};
