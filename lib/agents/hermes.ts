import { peekText } from "../base/files.ts";
import { dirname, realPath } from "../base/paths.ts";
import { portableDotenvLine } from "../clients/dotenv.ts";
import type { Instance } from "../config/instance.ts";
import type { Config } from "../config/types/config.ts";
import type { AgentFolder, Caution, SetupAgent } from "./agent.ts";
import { otherFolder, usersFolder } from "./folders.ts";
import { lacksCa } from "./settings/ca_file.ts";
import { dotenvBlock } from "./settings/dotenv_block.ts";
import type { Installed } from "./settings/installed.ts";
import { peekDotenv } from "./settings/read.ts";

const FOLDER: AgentFolder = {
  path: ".hermes",
  variable: "HERMES_HOME",
  logins: ["auth.json", ".env", ".op.env"],
  settings: ["config.yaml", "SOUL.md"],
  skills: "skills/devops",
};

/** Nous Research's Hermes Agent, through `$HERMES_HOME/.env`, which outranks the shell. */
export const hermes: SetupAgent = {
  title: "Hermes",
  command: "hermes",
  preset: "openrouter",
  folders: [FOLDER],
  projectFiles: [],

  userScopeOnly: true,
  file: () => `${usersFolder(FOLDER)}/.env`,
  ...dotenvBlock("hermes", portableDotenvLine),
  privateFolder: true,
  overrides,
  launch: () => "hermes",
};

function* overrides({ file }: Installed, _instance: Instance, config: Config): Generator<Caution> {
  yield* otherFolder(FOLDER, dirname(file));
  const roots = peekDotenv(file).HERMES_CA_BUNDLE ?? Deno.env.get("HERMES_CA_BUNDLE");
  if (roots && lacksCa(roots, config)) {
    yield {
      message: "HERMES_CA_BUNDLE outranks SSL_CERT_FILE and lacks Cordon's CA, so Hermes will reject routed hosts",
      fix: "Give that file in SSL_CERT_FILE instead, and run setup again. Cordon then adds it to its bundle.",
    };
  }
  const settings = `${dirname(file)}/config.yaml`;
  const text = peekText(realPath(settings));
  for (const key of ["provider_proxies", "ssl_ca_cert"]) {
    if (!new RegExp(String.raw`^[ \t-]*${key}:(?![ \t]*(?:\{\}|""|''|null))`, "m").test(text)) continue;
    yield { message: `${key} in ${settings} outranks Cordon's variables`, fix: "Remove it for each routed provider." };
  }
}
