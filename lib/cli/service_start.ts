// What `service install` and `service start` tell the user about a service.

import { CordonError } from "../base/errors.ts";
import { secretRefsOf } from "../config/entries.ts";
import type { Instance } from "../config/instance.ts";
import type { Config } from "../config/types/config.ts";
import { toolEnvironment } from "../secrets/tool_environment.ts";
import { awaitService, LAN_ADVICE, privacyAdvice, usesLan } from "../system/service_check.ts";
import { ownCommand } from "../base/own_command.ts";
import { managerTool, restartSeconds, serviceManager } from "../system/services.ts";
import type { Input } from "./command.ts";
import { done, note, warn, withSpinner } from "./output.ts";

const TIMEOUT_SECONDS = 20;
const LOG_LINES = 12;

interface Service {
  readonly name: string;
  readonly instance: Instance;
  /** Undefined if it does not load. */
  readonly config: Config | undefined;
  /** Makes a failed start a warning. */
  readonly expectFailure?: boolean;
}

/** Says how the service differs from a Cordon in this terminal. */
export function describeService(name: string, config: Config): void {
  const seconds = restartSeconds(config);
  const delay = seconds < 60 ? `${seconds} s` : `${seconds / 60} minutes`;
  const why = uses(config, "1password") ? ", to spare 1Password's quota" : "";
  note(`If it fails, it is restarted after ${delay}${why}. \`cordon service start ${name}\` does not wait for that.`);
  if (uses(config, "env")) warn("a service does not see this shell's variables, so `env` secrets will be missing.");
  if (uses(config, "1password")) {
    warn(
      "a service does not see this shell's 1Password session or token. Use the desktop app, or give it a service account.",
    );
  }
}

/** Call it before a start. It gives a function that waits for the service to answer, and says what came of it. */
export function watchStart(input: Input, { name, instance, config, expectFailure }: Service): () => Promise<void> {
  const manager = serviceManager();
  const tool = managerTool(config);
  const seconds = input.number("timeout") ?? TIMEOUT_SECONDS;
  const readLog = manager.followLog(name, toolEnvironment(config));
  return async () => {
    const waiting = awaitService(instance, () => manager.state(tool, name), seconds * 1000);
    const outcome = await withSpinner("Waiting for the service", waiting);
    if (outcome === "answers") {
      done(`Started ${manager.label(name)}, and it answers`);
      if (Deno.build.os === "darwin" && config && usesLan(config)) note(LAN_ADVICE);
      return note(`Its log: ${manager.logCommand(name)}`);
    }
    const log = (await readLog().catch(() => "")).split("\n").filter(Boolean).slice(-LOG_LINES);
    const problem = outcome === "ended"
      ? `${manager.label(name)} ended before it answered`
      : `${manager.label(name)} does not answer after ${seconds} s; it may be waiting for a prompt`;
    const message = log.length > 0 ? [`${problem}. It logged:`, ...log].join("\n  ") : problem;
    const fix = [
      ...privacyAdvice(config, [instance.configPath, ...ownCommand()]),
      `Its log: ${manager.logCommand(name)}`,
      `It stays installed. Once the cause is mended, run \`cordon service start ${name}\`.`,
    ].join("\n");
    // One that is still starting may yet answer.
    if (outcome === "silent" || expectFailure) warn(`${message}\n${fix}`);
    else throw new CordonError(message, fix);
  };
}

function uses(config: Config | undefined, source: string): boolean {
  return secretRefsOf(config).some((ref) => ref.source === source);
}

/** Whether the service needs variables of this shell, which can be given to it only once it is installed. */
export function needsVariables(config: Config): boolean {
  return uses(config, "env") || (uses(config, "1password") && Deno.env.has("OP_SERVICE_ACCOUNT_TOKEN"));
}
