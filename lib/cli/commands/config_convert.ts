import { commandFor } from "../../config/command_line.ts";
import { convertToToml } from "../../import/yaml_config.ts";
import type { Input } from "../command.ts";
import { done, nextSteps, note } from "../output.ts";

export async function convert(input: Input): Promise<void> {
  const source = await input.instanceToEdit();
  const target = await convertToToml(source);
  done(`Wrote ${target.configPath}`);
  note(`Comments are not carried over. Copy any that you want from ${source.configPath}, then delete it.`);
  nextSteps(commandFor(target, "route list"));
}
