// Codex's ChatGPT login, as `setup` and `integration disable` meet it.

import { explain } from "../base/errors.ts";
import { exists, lockFolder } from "../base/files.ts";
import { dirname } from "../base/paths.ts";
import { commandFor } from "../config/command_line.ts";
import { readEditable } from "../config/edit.ts";
import type { Instance } from "../config/instance.ts";
import { isYaml, loadConfig } from "../config/load.ts";
import type { Config } from "../config/types/config.ts";
import { sendCommand } from "../daemon/control.ts";
import { registrationOf } from "../project/registry.ts";
import { realTokenIn } from "../agents/codex/chatgpt/auth_file.ts";
import { heldLogin, usesEntry } from "../agents/codex/chatgpt/held_login.ts";
import { authFileOf, entryOf, noLogin, returnLogin, takeLogin } from "../agents/codex/chatgpt/login.ts";
import { codex } from "../agents/codex/codex.ts";
import { peekJson } from "../agents/agent.ts";
import { describeSecret } from "../secrets/sources/sources.ts";
import { refreshAgents } from "./agents.ts";
import { type Input, UsageError } from "./command.ts";
import { done, isInteractive, note, warn } from "./output.ts";

const OFFER = "Move Codex's ChatGPT login into the keyring? This rests on endpoints that OpenAI does not document.";

/** Whether setup is to move the login. Throws, before anything is written, if it was asked to and cannot. */
export async function wantsChatgpt(input: Input, instance: Instance, config: Config | undefined): Promise<boolean> {
  const isAsked = input.has("chatgpt");
  if (input.args[0] !== "codex") {
    if (isAsked) throw new UsageError("--chatgpt is for Codex", "Run `cordon setup codex --chatgpt`.");
    return false;
  }
  const hasLogin = realTokenIn(peekJson(authFileOf(instance))) !== undefined;
  if (!isAsked) {
    if (!hasLogin || input.has("yes") || !isInteractive() || isYaml(instance.configPath)) return false;
    return await (await import("./prompts.ts")).askYesNo(OFFER, false);
  }
  if (!hasLogin && !heldLogin(instance, config)) throw noLogin(instance);
  if (config) readEditable(instance.configPath);
  return true;
}

export async function moveLoginIn(instance: Instance, before: Config): Promise<Config> {
  using _lock = await lockFolder(dirname(instance.configPath));
  const { login, config } = await takeLogin(instance, before);
  done(`Login    ${describeSecret(entryOf(login))} (Codex has a dummy; restart it)`);
  codex.cautions(instance, []).forEach(warn);
  await refreshAgents(instance, config);
  return config;
}

/** Gives back any login that Cordon holds for the instance, and tells whether there was one. */
export async function moveLoginBack(instance: Instance): Promise<boolean> {
  // A broken config must not keep the login from Codex.
  const config = await loadConfig(instance.configPath).catch(() => undefined);
  const login = heldLogin(instance, config);
  if (!login) return false;
  using _lock = await lockFolder(dirname(instance.configPath));
  const entry = describeSecret(entryOf(login));
  const handover = await returnLogin(instance, login, config).finally(() => dropRoute(instance, config, login.account));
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
  try {
    if (!usesEntry(before, account) || usesEntry(await loadConfig(instance.configPath), account)) return;
    await sendCommand(registrationOf(instance), "reload");
  } catch (error) {
    warn(explain(error));
  }
}
