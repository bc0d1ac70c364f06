import { exists } from "../base/files.ts";
import { findInstance, type Instance } from "../config/instance.ts";
import { installedServices } from "../system/service_records.ts";
import type { Input } from "./command.ts";

/** The chosen instance; or, where none is chosen and the folder has no config, that of the only service. */
export async function instanceOrOnlyService(input: Input): Promise<Instance> {
  const instance = await input.instance();
  if (input.has("config") || input.has("scope") || exists(instance.configPath)) return instance;
  const [config, ...others] = installedServices().values();
  return config && others.length === 0 ? await findInstance({ config }) : instance;
}
