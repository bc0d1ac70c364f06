import { explain } from "../base/errors.ts";
import { dirname } from "../base/paths.ts";
import { shellWord } from "../base/shell.ts";
import { commandFor } from "../config/command_line.ts";
import { sendCommand } from "../daemon/control.ts";
import type { Original } from "../project/identity/originals.ts";
import { moveIsolatedState, sharedPorts } from "../project/identity/relocation.ts";
import type { Project } from "../project/project.ts";
import { serviceOf } from "../system/service_records.ts";
import type { User } from "./agent.ts";
import { subscriptions } from "./agents.ts";

type Report = Pick<User, "done" | "warn">;

/** Ends the setup of a moved or copied project: deals with what is left at its old place, or is still shared. */
export async function finishRelocation(
  { instance, config }: Project,
  originals: readonly Original[],
  { done, warn }: Report,
): Promise<void> {
  const [original] = originals;
  if (!original) return;
  const from = dirname(original.config);
  if (!original.unproven) done(`${original.gone ? "Moved " : "Copied"}   from ${from}`);
  if (!original.gone) {
    const shared = (await sharedPorts(config, originals)).join(", ");
    const fix = `Change that in its config, and run \`${commandFor(instance, "setup")}\` again.`;
    if (shared) warn(`to run beside ${from}, this copy needs another port for ${shared}. ${fix}`);
    return;
  }

  for (const login of await subscriptions()) await login.followMove(instance, config);
  if (!original.unproven) moveIsolatedState(instance, original);
  await stopOldProxy(original, { done, warn }).catch((error) => warn(explain(error)));
  const service = serviceOf(original.config);
  if (service === undefined) return;
  const steps = [`cordon service uninstall ${shellWord(service)}`, commandFor(instance, "service install")];
  warn(`service ${service} still looks for ${original.config}. Run \`${steps.join(" && ")}\`.`);
}

/** It holds the port and knows only the old tokens, and `stop` here would not find it. */
async function stopOldProxy(original: Original, { done, warn }: Report): Promise<void> {
  const live = await sendCommand(original, "status");
  if (!live) return;
  if (live.transient) {
    return warn(`a \`cordon run\` from before the move (pid ${live.pid}) holds port ${live.port} until it ends.`);
  }
  await sendCommand(original, "stop");
  done("Stopped  the proxy that was started before the move");
}
