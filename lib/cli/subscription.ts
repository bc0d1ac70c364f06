// Whether `setup` moves an agent's subscription login into the keyring.

import type { Subscription } from "../agents/agent.ts";
import { SETUP_AGENTS } from "../agents/agents.ts";
import { UsageError } from "../base/errors.ts";
import { readEditable } from "../config/edit.ts";
import type { Instance } from "../config/instance.ts";
import { isYaml } from "../config/load.ts";
import type { Config } from "../config/types/config.ts";
import type { Input } from "./command.ts";
import { isInteractive } from "./output.ts";

/** The login that setup is to take, if any. Throws, before anything is written, if it was asked to and cannot. */
export async function loginToTake(
  input: Input,
  instance: Instance,
  config: Config | undefined,
): Promise<Subscription | undefined> {
  const [chosen = ""] = input.args;
  for (const [name, { title, subscription }] of Object.entries(SETUP_AGENTS)) {
    if (name === chosen || !subscription || !input.has(subscription.flag)) continue;
    throw new UsageError(
      `--${subscription.flag} is for ${title}`,
      `Run \`cordon setup ${name} --${subscription.flag}\`.`,
    );
  }
  const subscription = SETUP_AGENTS[chosen]?.subscription;
  if (!subscription) return undefined;
  const login = await subscription.load();
  if (!input.has(subscription.flag)) {
    if (!login.isWithAgent(instance) || input.has("yes") || !isInteractive() || isYaml(instance.configPath)) return;
    return await (await import("./prompts.ts")).askYesNo(login.offer, false) ? login : undefined;
  }
  if (!login.isWithAgent(instance) && !login.isHeld(instance, config)) throw login.missing(instance);
  if (config) readEditable(instance.configPath);
  return login;
}
