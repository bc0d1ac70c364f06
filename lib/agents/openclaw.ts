import { peekText } from "../base/files.ts";
import { dirname, realPath } from "../base/paths.ts";
import { shellWord } from "../base/shell.ts";
import type { Environment } from "../base/subprocess.ts";
import { portableDotenvLine } from "../clients/dotenv.ts";
import { expandHome, homeFolder, type Instance } from "../config/instance.ts";
import { isDummy } from "../config/placeholder.ts";
import type { Config } from "../config/types/config.ts";
import type { AgentFolder, Caution, SetupAgent } from "./agent.ts";
import { otherFolder, usersFolder } from "./folders.ts";
import { lacksCa } from "./settings/ca_file.ts";
import { dotenvBlock } from "./settings/dotenv_block.ts";
import type { Installed } from "./settings/installed.ts";
import { json5In, tableAt } from "./settings/read.ts";

const FOLDER: AgentFolder = {
  path: ".openclaw",
  variable: "OPENCLAW_STATE_DIR",
  moved: ({ OPENCLAW_CONFIG_PATH: settings, OPENCLAW_HOME: home }) =>
    settings ? dirname(settings) : home && `${home}/.openclaw`,
  logins: [".env", "gateway.systemd.env", "service-env", "credentials", "agents", "state"],
  settings: ["openclaw.json", "skills"],
  skills: "skills",
};
const REINSTALL = "openclaw gateway install --force";

/** OpenClaw, through the `.env` in its folder. With a URL in OPENCLAW_PROXY_URL, it sends all its own traffic there. */
export const openclaw: SetupAgent = {
  title: "OpenClaw",
  command: "openclaw",
  preset: "anthropic",
  folders: [FOLDER],
  projectFiles: [],
  variables: ({ HTTPS_PROXY = "" }) => ({ OPENCLAW_PROXY_URL: HTTPS_PROXY }),
  adaptSettings: (name, text) => name === "openclaw.json" ? withoutProxy(text) : text,

  userScopeOnly: true,
  file: () => `${usersFolder(FOLDER)}/.env`,
  ...dotenvBlock("openclaw", portableDotenvLine),
  privateFolder: true,
  overrides,
  launch: (_instance, { written }) => `${withCa(written)}openclaw gateway run`,
  tokenCopy: `OpenClaw's service has its own copy of the token. If you use it, run \`${REINSTALL}\`.`,
};

/** The start of a shell line. Node reads this variable before OpenClaw can load `.env`. */
function withCa({ NODE_EXTRA_CA_CERTS: ca }: Environment): string {
  return ca ? `NODE_EXTRA_CA_CERTS=${shellWord(ca)} ` : "";
}

/** The `proxy` table outranks the sandbox's variables. */
function withoutProxy(text: string): string {
  const { proxy, ...rest } = json5In(text) ?? {};
  return proxy ? `${JSON.stringify(rest, null, 2)}\n` : text;
}

function* overrides({ file, written }: Installed, _instance: Instance, config: Config): Generator<Caution> {
  const folder = dirname(file);
  const shell = Deno.env.toObject();
  yield* otherFolder(FOLDER, folder);

  const path = expandHome(shell.OPENCLAW_CONFIG_PATH || `${folder}/openclaw.json`);
  const { proxyUrl, enabled } = tableAt(json5In(peekText(realPath(path))), "proxy");
  for (const key of [...proxyUrl ? ["proxy.proxyUrl"] : [], ...enabled === false ? ["proxy.enabled"] : []]) {
    yield { message: `${key} in ${path} outranks Cordon's proxy`, fix: `Run \`openclaw config unset ${key}\`.` };
  }
  for (const [name, value] of Object.entries(written)) {
    if (!(isDummy(value) || name === "OPENCLAW_PROXY_URL") || !shell[name] || shell[name] === value) continue;
    yield { message: `${name} in this environment outranks the one in ${file}`, fix: "Unset it." };
  }

  if (lacksCa(shell.NODE_EXTRA_CA_CERTS, config)) {
    yield {
      message: "OpenClaw rejects routed hosts unless it starts with NODE_EXTRA_CA_CERTS, which this environment lacks",
      fix: `Run \`export ${withCa(written).trim()}\`, here and in your shell's profile.`,
    };
  }
  const service = serviceText(folder);
  const stale = ["NODE_EXTRA_CA_CERTS", "OPENCLAW_PROXY_URL"].filter((name) => !service.includes(written[name] ?? ""));
  if (service !== "" && stale.length > 0) {
    yield {
      message: `OpenClaw's service lacks the present ${stale.join(" and ")}`,
      fix: `Run \`${withCa(written)}${REINSTALL}\`.`,
    };
  }
}

/** The gateway's systemd unit or launchd job, with the file that holds its variables. Empty if it has neither. */
function serviceText(folder: string): string {
  return [
    [`${homeFolder()}/.config/systemd/user/openclaw-gateway.service`, `${folder}/gateway.systemd.env`],
    [`${homeFolder()}/Library/LaunchAgents/ai.openclaw.gateway.plist`, `${folder}/service-env/ai.openclaw.gateway.env`],
  ].map((files) => files.map((path) => peekText(realPath(path)))).filter(([unit]) => unit).flat().join("\n");
}
