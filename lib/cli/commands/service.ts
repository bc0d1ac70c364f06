import { readInstalled } from "../../agents/settings/installed.ts";
import { CordonError, UsageError } from "../../base/errors.ts";
import { exists } from "../../base/files.ts";
import { suggest } from "../../base/suggest.ts";
import { commandFor } from "../../config/command_line.ts";
import { findInstance } from "../../config/instance.ts";
import { configOf, installService, refuseIfRunning, uninstallService } from "../../system/service_install.ts";
import { installedServices, serviceOf } from "../../system/service_records.ts";
import { defaultServiceName, managerTool, serviceManager } from "../../system/services.ts";
import { askAndOpen } from "../approval.ts";
import type { Input } from "../command.ts";
import { done } from "../output.ts";
import { instanceOrOnlyService } from "../service_instance.ts";
import { describeService, needsVariables, watchStart } from "../service_start.ts";

export async function install(input: Input): Promise<void> {
  const instance = await input.instance();
  const name = givenName(input) ?? serviceOf(instance.configPath) ?? defaultServiceName(instance);
  const project = await askAndOpen(instance);
  const { config } = project;
  const confirmStart = watchStart(input, { name, instance, config, expectFailure: needsVariables(config) });
  await installService(name, project);
  done(`Installed ${serviceManager().label(name)} (${serviceManager().file(name)})`);
  describeService(name, config);
  await confirmStart();
}

export async function uninstall(input: Input): Promise<void> {
  const name = await installedName(input);
  await uninstallService(name);
  done(`Removed ${serviceManager().label(name)}`);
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
