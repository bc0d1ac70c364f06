import { CordonError } from "../../base/errors.ts";
import { commandFor } from "../../config/command_line.ts";
import { sendCommand } from "../../daemon/control.ts";
import { registrationOf } from "../../daemon/registry.ts";
import type { Input } from "../command.ts";
import { done, withSpinner } from "../output.ts";

export async function reload(input: Input): Promise<void> {
  const instance = await input.instance();
  const live = await withSpinner("Checking secrets", sendCommand(registrationOf(instance), "reload"));
  if (!live) throw new CordonError("Cordon is not running", `Start it with \`${commandFor(instance, "start")}\`.`);
  done(`Reloaded (routes: ${live.routes}, listeners: ${live.listeners})`);
}
