import { CordonError } from "../base/errors.ts";
import { exists, FileChanges } from "../base/files.ts";
import { commandFor } from "../config/command_line.ts";
import { findInstance, type Instance } from "../config/instance.ts";
import { isYaml, readRawConfig } from "../config/load.ts";
import { formatToml } from "../config/toml.ts";
import { validateConfig } from "../config/validate.ts";
import { carryApproval } from "../project/approval/approval.ts";
import { liveStatus } from "../daemon/control.ts";
import { installedFor, writeInstalled } from "../agents/settings/installed.ts";
import { openApproved } from "../project/project.ts";
import { serviceOf } from "../system/service_records.ts";

/** Writes a YAML config again as TOML, which takes over its approval and its agents. Gives the new instance. */
export async function convertToToml(instance: Instance): Promise<Instance> {
  const source = instance.configPath;
  const data = await readRawConfig(source);
  if (!isYaml(source)) throw new CordonError(`${source} is already TOML`);
  await openApproved(instance, validateConfig(data, source));
  const target = source.replace(/\.\w+$/, ".toml");
  if (exists(target)) throw new CordonError(`${target} already exists`, "Move it away first.");
  // The TOML file is another instance, which these would not follow.
  const step = serviceOf(source) ? "service uninstall" : await liveStatus(instance) && "stop";
  if (step) throw new CordonError(`${source} is in use`, `Run \`${commandFor(instance, step)}\` first.`);

  const converted = await findInstance({ config: target });
  using changes = new FileChanges();
  changes.write(target, formatToml(data as object));
  await carryApproval(changes, converted, data);
  for (const record of installedFor(instance)) {
    writeInstalled(changes, instance, record.file, { ...record, config: target });
  }
  changes.commit();
  return converted;
}
