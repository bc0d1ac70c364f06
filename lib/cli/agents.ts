import { explain } from "../base/errors.ts";
import { FileChanges } from "../base/files.ts";
import { commandFor } from "../config/command_line.ts";
import type { Instance } from "../config/instance.ts";
import type { Config } from "../config/types/config.ts";
import { install } from "../agents/settings/install.ts";
import { type Installed, installedFor } from "../agents/settings/installed.ts";
import { displacementCautions } from "../agents/settings/settings_file.ts";
import { readTokens } from "../policy/token_file.ts";
import { warn } from "./output.ts";

/** Brings agents' variables up to date with a config. One whose settings cannot be edited gets a warning. */
export async function refreshAgents(
  instance: Instance,
  config: Config,
  records: readonly Installed[] = installedFor(instance),
): Promise<void> {
  for (const record of records) {
    const { name } = record;
    using changes = new FileChanges();
    try {
      const token = readTokens(instance.tokensPath)?.find((token) => token.name === name)?.value;
      const known = displacementCautions(record);
      const updated = await install(changes, { name, instance, config, token, refresh: record });
      changes.commit();
      displacementCautions(updated).filter((caution) => !known.includes(caution)).forEach(warn);
    } catch (error) {
      const again = commandFor(instance, "setup", name);
      warn(`the settings of ${name} are out of date: ${explain(error)} Then run \`${again}\`.`);
    }
  }
}
