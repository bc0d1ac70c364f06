import { CordonError } from "../../base/errors.ts";
import { commandFor } from "../../config/command_line.ts";
import { readConfigFile } from "../../config/load.ts";
import { sendCommand } from "../../daemon/control.ts";
import { registrationOf } from "../../project/registry.ts";
import { askIfChanged } from "../approval.ts";
import type { Input } from "../command.ts";
import { done, warn, withSpinner } from "../output.ts";

export async function reload(input: Input): Promise<void> {
  const instance = await input.instance();
  await askIfChanged(instance);
  const live = await withSpinner("Checking secrets", sendCommand(registrationOf(instance), "reload"));
  // With no config, that is the fault to name.
  if (!live) readConfigFile(instance.configPath);
  if (!live) throw new CordonError("Cordon is not running", `Start it with \`${commandFor(instance, "start")}\`.`);
  done(`Reloaded (routes: ${live.routes}, listeners: ${live.listeners})`);
  if (live.runs_lack) warn(`restart the isolated runs that are under way, to give them ${live.runs_lack.join(", ")}.`);
}
