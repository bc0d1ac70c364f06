import { explain } from "../../base/errors.ts";
import { FileChanges } from "../../base/files.ts";
import { commandFor } from "../../config/command_line.ts";
import type { Project } from "../../project/project.ts";
import { install } from "./install.ts";
import { type Installed, installedFor } from "./installed.ts";
import { displacementCautions } from "./settings_file.ts";
import { readTokens } from "../../policy/token_file.ts";

/** Brings agents' variables up to date with a config. Gives warnings, as for one whose settings cannot be edited. */
export async function refreshAgents(
  project: Project,
  records: readonly Installed[] = installedFor(project.instance),
): Promise<string[]> {
  const { instance } = project;
  const warnings: string[] = [];
  for (const record of records) {
    const { name } = record;
    using changes = new FileChanges();
    try {
      const token = readTokens(instance.tokensPath)?.find((token) => token.name === name)?.value;
      const known = displacementCautions(record);
      const updated = await install(changes, { name, project, token, refresh: record });
      changes.commit();
      warnings.push(...displacementCautions(updated).filter((caution) => !known.includes(caution)));
    } catch (error) {
      const again = commandFor(instance, "setup", name);
      warnings.push(`the settings of ${name} are out of date: ${explain(error)} Then run \`${again}\`.`);
    }
  }
  return warnings;
}
