import { CordonError, ignore, UsageError } from "../../base/errors.ts";
import { exists, FileChanges } from "../../base/files.ts";
import { suggest } from "../../base/suggest.ts";
import { commandFor } from "../../config/command_line.ts";
import { findInstance, type Instance } from "../../config/instance.ts";
import { loadUncheckedConfig } from "../../config/load.ts";
import type { Config } from "../../config/types/config.ts";
import { liveStatus } from "../../daemon/control.ts";
import { register, registrationOf } from "../../project/registry.ts";
import { readInstalled } from "../../agents/settings/installed.ts";
import type { Tool } from "../../system/service_manager.ts";
import { installedServices, recordService, serviceOf } from "../../system/service_records.ts";
import { defaultServiceName, managerTool, serviceManager, serviceSpec } from "../../system/services.ts";
import { askAndOpen } from "../approval.ts";
import type { Input } from "../command.ts";
import { done } from "../output.ts";
import { instanceOrOnlyService } from "../service_instance.ts";
import { describeService, needsVariables, watchStart } from "../service_start.ts";

export async function install(input: Input): Promise<void> {
  const instance = await input.instance();
  const { configPath } = instance;
  const current = serviceOf(configPath);
  const name = givenName(input) ?? current ?? defaultServiceName(instance);
  const project = await askAndOpen(instance);
  const { config } = project;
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
  const confirmStart = watchStart(input, { name, instance, config, expectFailure: needsVariables(config) });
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

  done(`Installed ${manager.label(name)} (${manager.file(name)})`);
  describeService(name, config);
  await confirmStart();
}

export async function uninstall(input: Input): Promise<void> {
  const name = await installedName(input);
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
  done(`Removed ${manager.label(name)}`);
}

export async function start(input: Input): Promise<void> {
  const name = await installedName(input);
  const config = await configOf(name);
  const tool = managerTool(config);
  const configPath = installedServices().get(name);
  if (!configPath) {
    // A file that Cordon has no record of, so there is no telling where it should answer.
    await serviceManager().start(tool, name);
    return done(`Started ${serviceManager().label(name)}`);
  }
  const instance = await findInstance({ config: configPath });
  await refuseIfRunning(instance, tool, name);
  const confirmStart = watchStart(input, { name, instance, config });
  await serviceManager().start(tool, name);
  await confirmStart();
}

export async function stop(input: Input): Promise<void> {
  const name = await installedName(input);
  await serviceManager().stop(managerTool(await configOf(name)), name);
  done(`Stopped ${serviceManager().label(name)}`);
}

function givenName(input: Input): string | undefined {
  const [positional] = input.args;
  const name = input.value("name") ?? positional;
  if (positional !== undefined && positional !== name) throw new UsageError("two names are given", "Give one.");
  if (name === undefined || /^\w[\w.-]{0,199}$/.test(name)) return name;
  throw new UsageError(`"${name}" cannot be a service's name`, 'Use ASCII letters, digits, "-", "_" and ".".');
}

/** The named service; or the instance's, if no name is given or the name is that of one of its agents. */
async function installedName(input: Input): Promise<string> {
  const given = givenName(input);
  const names = [...installedServices().keys()];
  if (given !== undefined && (names.includes(given) || exists(serviceManager().file(given)))) return given;
  const instance = await instanceOrOnlyService(input);
  const own = serviceOf(instance.configPath);
  if (own && (given === undefined || readInstalled(instance).some(({ name }) => name === given))) return own;
  const fix = names.length > 0
    ? suggest(given ?? "", names)
    : `Install one with \`${commandFor(instance, "service install")}\`.`;
  throw new CordonError(given ? `there is no service named ${given}` : `no service runs ${instance.configPath}`, fix);
}

/** A Cordon that is not the service would keep it from starting, and answer in its place. */
async function refuseIfRunning(instance: Instance, tool: Tool, service: string | undefined): Promise<void> {
  if (!await liveStatus(instance)) return;
  if (service !== undefined && await serviceManager().state(tool, service) !== "stopped") return;
  throw new CordonError("Cordon is already running for this config", `Run \`${commandFor(instance, "stop")}\` first.`);
}

/** The config says which variables are secrets, and so must not reach the tool. A broken one is no reason to fail. */
function configOf(name: string): Promise<Config | undefined> {
  return loadUncheckedConfig(installedServices().get(name) ?? "").catch(() => undefined);
}
