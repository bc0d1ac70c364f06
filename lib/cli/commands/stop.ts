import { CordonError } from "../../base/errors.ts";
import { exists } from "../../base/files.ts";
import { otherConfigHint } from "../../config/instance.ts";
import { sendCommand } from "../../daemon/control.ts";
import { registrationOf } from "../../project/registry.ts";
import type { Input } from "../command.ts";
import { done, note, withSpinner } from "../output.ts";

export async function stop(input: Input): Promise<void> {
  const instance = await input.instance();
  const stopped = await withSpinner("Waiting for requests to end", sendCommand(registrationOf(instance), "stop"));
  if (stopped) return done(`Stopped Cordon on port ${stopped.port}`);
  // Success would say that the proxy which the user meant is down.
  const hint = exists(instance.configPath) ? undefined : otherConfigHint(instance.configPath);
  if (hint) throw new CordonError(`there is no config at ${instance.configPath}`, hint);
  note(`Cordon is not running for ${instance.configPath}`);
}
