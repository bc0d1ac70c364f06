import { CordonError } from "../../base/errors.ts";
import { dirname } from "../../base/paths.ts";
import { shellWord } from "../../base/shell.ts";
import { commandFor } from "../../config/command_line.ts";
import type { Instance } from "../../config/instance.ts";
import type { Config } from "../../config/types/config.ts";
import { mainCheckoutPath } from "./main_checkout.ts";
import { type Original, originalsOf } from "./originals.ts";

/** Throws if the project has left its tokens behind. */
export async function requireNotMoved(instance: Instance, config: Config): Promise<void> {
  const fault = await movedFault(instance, config);
  if (fault) throw fault;
}

export async function movedFault(instance: Instance, config: Config): Promise<CordonError | undefined> {
  const [original] = await originalsOf(instance, config);
  return original && faultFor(instance, original);
}

export function faultFor(instance: Instance, original: Original): CordonError {
  const setup = `\`${commandFor(instance, "setup")}\``;
  if (mainCheckoutPath(instance.configPath) === original.config && !original.gone) {
    return new CordonError(
      `this worktree cannot use the tokens of ${original.config}, so its routes stay closed`,
      `It needs the very same config, or else \`--config ${
        shellWord(original.config)
      }\`. To make it a project of its ` +
        `own, run ${setup}.`,
    );
  }
  const how = original.unproven ? "may have been moved" : original.gone ? "was moved" : "was copied";
  return new CordonError(
    `this project ${how} from ${dirname(original.config)} and has no tokens here, so its routes stay closed`,
    `Run ${setup} for new tokens${
      original.unproven ? ", or add --no-token to do without" : ". It updates the agents too"
    }.`,
  );
}
