import { sendCommand } from "../../daemon/control.ts";
import { registrationOf } from "../../daemon/registry.ts";
import type { Input } from "../command.ts";
import { done, note, withSpinner } from "../output.ts";

export async function stop(input: Input): Promise<void> {
  const instance = await input.instance();
  const stopped = await withSpinner("Waiting for requests to end", sendCommand(registrationOf(instance), "stop"));
  if (stopped) done(`Stopped Cordon on port ${stopped.port}`);
  else note(`Cordon is not running for ${instance.configPath}`);
}
