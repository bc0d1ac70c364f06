// Codex's ChatGPT login, as `setup`, `integration disable` and `doctor` meet it.

import { explain } from "../../../base/errors.ts";
import { exists, lockFolder } from "../../../base/files.ts";
import { dirname } from "../../../base/paths.ts";
import { commandFor } from "../../../config/command_line.ts";
import type { Instance } from "../../../config/instance.ts";
import { loadUncheckedConfig } from "../../../config/load.ts";
import { PLACEHOLDER } from "../../../config/placeholder.ts";
import type { Config } from "../../../config/types/config.ts";
import { peekJson } from "../../../config/json.ts";
import { sendCommand } from "../../../daemon/control.ts";
import type { Project } from "../../../project/project.ts";
import { registrationOf } from "../../../project/registry.ts";
import { describeSecret } from "../../../secrets/sources/sources.ts";
import type { Subscription, User } from "../../agent.ts";
import { loginCautions } from "../cautions.ts";
import { realTokenIn, refreshTokenIn } from "./auth_file.ts";
import { heldLogin, usesEntry } from "./held_login.ts";
import { authFileOf, entryOf, followMove, noLogin, returnLogin, takeLogin } from "./login.ts";

export const chatgpt: Subscription = {
  offer: "Move Codex's ChatGPT login into the keyring? This rests on endpoints that OpenAI does not document.",
  isWithAgent: (instance) => realTokenIn(peekJson(authFileOf(instance))) !== undefined,
  isHeld: (instance, config) => heldLogin(instance, config) !== undefined,
  missing: noLogin,
  take,
  giveBack,
  followMove,
  check,
};

async function take(project: Project, { done, warn, consent }: User): Promise<Config> {
  const { login, config } = await takeLogin(project, consent);
  done(`Login    ${describeSecret(entryOf(login))} (Codex has a dummy; restart it)`);
  loginCautions(project.instance).forEach(warn);
  return config;
}

async function giveBack(instance: Instance, { done, note, warn, consent }: User): Promise<boolean> {
  // A broken config must not keep the login from Codex.
  const config = await loadUncheckedConfig(instance.configPath).catch(() => undefined);
  const login = heldLogin(instance, config);
  if (!login) return false;
  using _lock = await lockFolder(dirname(instance.configPath));
  const entry = describeSecret(entryOf(login));
  const handover = await returnLogin(instance, login, { config, consent }).finally(() =>
    dropRoute(instance, config, login.account).catch((error) => warn(explain(error)))
  );
  if (handover === "returned") done("Gave Codex its ChatGPT login back");
  else if (handover === "borrowed") note(`The ChatGPT login stays with ${login.config}.`);
  else if (handover === "missing") warn(`${entry} is gone, so there is no login to give back.`);
  else {
    const forget = commandFor(instance, "secret delete", login.account);
    warn(
      `Codex has another login, so the ChatGPT login stays in ${entry}. Run \`codex logout\` to have it back, or ` +
        `\`${forget}\` to drop it, and then this again.`,
    );
  }

  if (!config && exists(instance.configPath)) {
    warn(`${instance.configPath} does not load. Remove its route to ${entry}.`);
  }
  return true;
}

/** A running proxy would go on using and renewing the login, even if giving it back failed at the last step. */
async function dropRoute(instance: Instance, before: Config | undefined, account: string): Promise<void> {
  if (!usesEntry(before, account) || usesEntry(await loadUncheckedConfig(instance.configPath), account)) return;
  await sendCommand(registrationOf(instance), "reload");
}

function check(instance: Instance, config: Config): ReturnType<Subscription["check"]> {
  const login = heldLogin(instance, config);
  if (!login) return [];
  const fix = `Run \`${commandFor(instance, "setup", "codex", "--chatgpt")}\`.`;
  const token = refreshTokenIn(peekJson(authFileOf(instance, login)));
  if (!usesEntry(config, login.account)) {
    const message = "no route uses the ChatGPT login that Cordon holds for Codex";
    if (token === PLACEHOLDER) return [{ status: "fail", message, fix }];
    return [{ status: "warn", message, fix: `Run \`${commandFor(instance, "integration disable", "codex")}\`.` }];
  }
  if (token === PLACEHOLDER) return [{ status: "ok", message: "Cordon holds Codex's ChatGPT login" }];
  const message = "Codex is logged out of ChatGPT, and Cordon still holds its login";
  return token === undefined ? [{ status: "warn", message, fix }] : [];
}
