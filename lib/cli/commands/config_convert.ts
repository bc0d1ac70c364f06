import { CordonError } from "../../base/errors.ts";
import { exists, writeAtomic } from "../../base/files.ts";
import { findInstance } from "../../config/instance.ts";
import { isYaml, readRawConfig } from "../../config/load.ts";
import { formatToml } from "../../config/toml.ts";
import { validateConfig } from "../../config/validate.ts";
import type { Input } from "../command.ts";
import { commandFor, done, nextSteps, note } from "../output.ts";

export async function convert(input: Input): Promise<void> {
  const { configPath: source } = await input.instance();
  const data = await readRawConfig(source);
  if (!isYaml(source)) throw new CordonError(`${source} is already TOML`);
  validateConfig(data, source);
  const target = source.replace(/\.\w+$/, ".toml");
  if (exists(target)) throw new CordonError(`${target} already exists`, "Move it away first.");
  writeAtomic(target, formatToml(data as object));
  done(`Wrote ${target}`);
  note(`Comments are not carried over. Copy any that you want from ${source}, then delete it.`);
  nextSteps(commandFor(await findInstance({ config: target }), "route list"));
}
