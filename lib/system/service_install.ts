// Installing and removing a service. A config has at most one, and a failure leaves things as they were.

import { CordonError, ignore } from "../base/errors.ts";
import { exists, FileChanges } from "../base/files.ts";
import { commandFor } from "../config/command_line.ts";
import type { Instance } from "../config/instance.ts";
import { loadUncheckedConfig } from "../config/load.ts";
import type { Config } from "../config/types/config.ts";
import { liveStatus } from "../daemon/control.ts";
import type { Project } from "../project/project.ts";
import { register, registrationOf } from "../project/registry.ts";
import type { Tool } from "./service_manager.ts";
import { installedServices, recordService, serviceOf } from "./service_records.ts";
import { managerTool, serviceManager, serviceSpec } from "./services.ts";

/** Installs the service, or brings it up to date, and starts it. */
export async function installService(name: string, project: Project): Promise<void> {
  const { instance, instance: { configPath }, config } = project;
  const current = serviceOf(configPath);
  const owner = installedServices().get(name) ?? configPath;
  if (owner !== configPath) {
    throw new CordonError(`service ${name} already runs ${owner}`, "Uninstall it, or pick another name.");
  }
  if (current !== undefined && current !== name) {
    throw new CordonError(
      `service ${current} already runs this config`,
      `Run \`cordon service uninstall ${current}\` first.`,
    );
  }
  const manager = serviceManager();
  const tool = managerTool(config);
  await refuseIfRunning(instance, tool, current);
  using changes = new FileChanges();
  changes.write(manager.file(name), manager.render(serviceSpec(name, project)), 0o644);
  recordService(changes, name, configPath);
  if (!registrationOf(instance)) register(changes, instance, config.listen);
  try {
    await manager.activate(tool, name);
  } catch (error) {
    if (current === undefined) await manager.deactivate(tool, name, ignore).catch(ignore);
    throw error;
  }
  changes.commit();
}

export async function uninstallService(name: string): Promise<void> {
  const manager = serviceManager();
  using changes = new FileChanges();
  await manager.deactivate(managerTool(await configOf(name)), name, () => changes.remove(manager.file(name))).catch(
    (error) => {
      // With its file already gone, there is only our own record to tidy up.
      if (exists(manager.file(name))) throw error;
    },
  );
  recordService(changes, name, undefined);
  changes.commit();
}

/** A Cordon that is not the service would keep it from starting, and answer in its place. */
export async function refuseIfRunning(instance: Instance, tool: Tool, service: string | undefined): Promise<void> {
  if (!await liveStatus(instance)) return;
  if (service !== undefined && await serviceManager().state(tool, service) !== "stopped") return;
  throw new CordonError("Cordon is already running for this config", `Run \`${commandFor(instance, "stop")}\` first.`);
}

/** The config says which variables are secrets, and so must not reach the tool. A broken one is no reason to fail. */
export function configOf(name: string): Promise<Config | undefined> {
  return loadUncheckedConfig(installedServices().get(name) ?? "").catch(() => undefined);
}
