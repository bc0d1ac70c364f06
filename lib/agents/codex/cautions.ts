// The logins and settings with which Codex would hold a real key, or go past Cordon.

import { dirname } from "../../base/paths.ts";
import { shellWord } from "../../base/shell.ts";
import { commandFor } from "../../config/command_line.ts";
import { homeFolder, type Instance } from "../../config/instance.ts";
import { isDummy, PLACEHOLDER } from "../../config/placeholder.ts";
import type { Config } from "../../config/types/config.ts";
import { peekJson } from "../../config/json.ts";
import { certificatesAt } from "../../tls/system_roots.ts";
import type { Caution } from "../agent.ts";
import { otherFolder } from "../folders.ts";
import { lacksCa } from "../settings/ca_file.ts";
import type { Installed } from "../settings/installed.ts";
import { peekToml, tableAt } from "../settings/read.ts";
import { realTokenIn, refreshTokenIn } from "./chatgpt/auth_file.ts";
import { codexHome, FOLDER } from "./folder.ts";

const LOGIN = `echo ${PLACEHOLDER} | codex login --with-api-key`;

export function loginCautions(instance: Instance): string[] {
  const path = `${codexHome(instance)}/auth.json`;
  const login = peekJson(path);
  const { OPENAI_API_KEY: key } = login;
  if (realTokenIn(login)) {
    return [
      "Codex is logged in with a ChatGPT subscription, whose tokens it and its commands can read. " +
      `\`${commandFor(instance, "setup", "codex", "--chatgpt")}\` moves the login into the keyring, and ` +
      `\`${LOGIN}\` would replace it with Cordon's API key.`,
    ];
  }
  if (refreshTokenIn(login)) {
    return key && !isDummy(key) ? [`${path} also holds a real OPENAI_API_KEY. Set it to null there.`] : [];
  }
  if (key && !isDummy(key)) return [`${path} holds a real key. Replace it with \`${LOGIN}\`.`];
  if (!key && peekJson(`${homeFolder()}/.codex/auth.json`).tokens) {
    return ["With this CODEX_HOME, Codex will use an API key in place of your ChatGPT subscription."];
  }
  return [];
}

export function* overrides(record: Installed, instance: Instance, config: Config): Generator<Caution> {
  const home = dirname(record.file);
  const { CODEX_CA_CERTIFICATE: roots, CODEX_API_KEY: key, CODEX_HOME: chosenHome } = Deno.env.toObject();
  if (roots && lacksCa(roots, config)) {
    const bundled = certificatesAt(instance.bundlePath);
    const first = certificatesAt(roots).every((root) => bundled.includes(root))
      ? "Run"
      : `Run \`${commandFor(instance, "setup")}\`, which adds its certificates to the bundle. Then run`;
    yield {
      message: "CODEX_CA_CERTIFICATE outranks SSL_CERT_FILE and lacks Cordon's CA, so Codex will reject routed hosts",
      fix: `${first} \`export CODEX_CA_CERTIFICATE=${
        shellWord(instance.bundlePath)
      }\`, here and in your shell's profile.`,
    };
  }
  if (key && !isDummy(key)) {
    yield { message: "CODEX_API_KEY holds a real key, which Codex and its commands can read", fix: "Unset it." };
  }
  if (chosenHome || instance.scope === "user") yield* otherFolder(FOLDER, home);

  const file = `${home}/config.toml`;
  const settings = peekToml(file);
  const { inherit = "all", include_only: only = [] } = tableAt(settings.shell_environment_policy);
  if (inherit !== "all" || (Array.isArray(only) && only.length > 0 && !only.some((name) => /proxy|^\*$/i.test(name)))) {
    yield {
      message: `shell_environment_policy in ${file} keeps Cordon's variables from the commands that Codex runs`,
      fix: 'Leave `inherit` at "all", and remove `include_only`.',
    };
  }
  if (settings.cli_auth_credentials_store === "keyring" || settings.cli_auth_credentials_store === "auto") {
    yield {
      message: `cli_auth_credentials_store in ${file} lets Codex use a login of its own, in place of the dummy`,
      fix: "Run `codex logout`, and remove that line.",
    };
  }
}
