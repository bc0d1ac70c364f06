// What `setup` does for a project that was moved or copied, besides making tokens and updating its agents.

import { explain } from "../base/errors.ts";
import { exists, FileChanges, ifPresent, readText } from "../base/files.ts";
import { dirname } from "../base/paths.ts";
import { shellWord } from "../base/shell.ts";
import { commandFor } from "../config/command_line.ts";
import { expandHome, type Instance } from "../config/instance.ts";
import { isYaml, loadUncheckedConfig } from "../config/load.ts";
import { isTable, type RawTable } from "../config/schema.ts";
import { statePath } from "../config/tls_advice.ts";
import type { Config } from "../config/types/config.ts";
import { approvalPath, needsApproval } from "../project/approval/approval.ts";
import { editKeepingApproval } from "../project/edit.ts";
import { sendCommand } from "../daemon/control.ts";
import { counterpart, isInside, movedPath, type Origin, originsOf } from "../project/moved.ts";
import { subscriptions } from "../agents/agents.ts";
import { freePort } from "../project/ports.ts";
import { serviceOf } from "../system/service_records.ts";
import { done, warn } from "./output.ts";

/** Finds where a project has come from, and at once brings its approval along, so that setup itself is held to it. */
export async function arrive(instance: Instance): Promise<Origin[]> {
  const origins = exists(instance.configPath)
    ? await originsOf(instance, await loadUncheckedConfig(instance.configPath))
    : [];
  const [origin] = origins;
  if (!origin) return origins;
  // Where approval is already in force, another folder's must not vouch for what relative paths lead to here.
  const approval = await needsApproval(instance) ? [] : [approvalPath(instance)];
  using changes = new FileChanges();
  for (const path of [...approval, `${dirname(instance.bundlePath)}/user-ca-files.txt`]) {
    const text = readText(counterpart(origin, instance, path));
    if (text !== undefined && !exists(path)) changes.write(path, text, 0o600);
  }
  changes.commit();
  return origins;
}

/** Edits what in a config still belongs to the place that it came from. YAML is left to its author. */
export async function adaptConfig(
  changes: FileChanges,
  instance: Instance,
  config: Config,
  origins: readonly Origin[],
): Promise<Config> {
  const [origin] = origins;
  if (!origin || isYaml(instance.configPath)) return config;
  if (!origin.gone) return await separate(changes, instance, config, origins);
  const relocate = (value: unknown): unknown => {
    if (typeof value === "string") return movedPath(expandHome(value), origin, instance) ?? value;
    if (Array.isArray(value)) return value.map(relocate);
    return isTable(value)
      ? Object.fromEntries(Object.entries(value).map(([key, part]) => [key, relocate(part)]))
      : value;
  };
  return editKeepingApproval(changes, instance, (data) => Object.assign(data, relocate(data)));
}

/** Gives a copy a port and an audit file of its own, where its config has the original's. */
async function separate(
  changes: FileChanges,
  instance: Instance,
  config: Config,
  origins: readonly Origin[],
): Promise<Config> {
  const port = sharesPort(config, origins) && await freePort("proxy", { ...config });
  const audit = origins.some(({ folder }) => isInside(config.audit?.path, folder));
  if (!port && !audit) return config;
  return editKeepingApproval(changes, instance, (data) => {
    if (port) data.listen = port;
    if (audit) (data.audit as RawTable).path = statePath(instance, "audit.jsonl");
  });
}

/** Once the project is mended, deals with what is left at its old place, or is still shared with the original. */
export async function leave(instance: Instance, config: Config, origins: readonly Origin[]): Promise<void> {
  const [origin] = origins;
  if (!origin) return;
  const from = dirname(origin.config);
  done(`${origin.gone ? "Moved " : "Copied"}   from ${from}`);
  if (!origin.gone) {
    const shared = [...sharesPort(config, origins) ? ["`listen`"] : [], ...await sharedListeners(config, origin)];
    if (shared.length === 0) return;
    return warn(
      `to run beside ${from}, this copy needs another port for ${
        shared.join(", ")
      }. Change that in its config, and run \`${commandFor(instance, "setup")}\` again.`,
    );
  }

  for (const login of await subscriptions()) await login.followMove(instance, config);
  // What agents have stored under `run --isolate`.
  const homes = `${instance.folder}/isolate`;
  if (!exists(homes)) ifPresent(() => Deno.renameSync(counterpart(origin, instance, homes), homes));
  await stopOldProxy(origin).catch((error) => warn(explain(error)));
  const service = serviceOf(origin.config);
  if (service === undefined) return;
  const steps = [`cordon service uninstall ${shellWord(service)}`, commandFor(instance, "service install")];
  warn(`service ${service} still looks for ${origin.config}. Run \`${steps.join(" && ")}\`.`);
}

function sharesPort({ listen }: Config, origins: readonly Origin[]): boolean {
  return origins.some(({ gone, port }) => !gone && port === listen);
}

async function sharedListeners({ listeners }: Config, origin: Origin): Promise<string[]> {
  const theirs = await loadUncheckedConfig(origin.config).then(
    (config) => config.listeners.map(({ port }) => port),
    () => [0],
  );
  return listeners.filter(({ port }) => theirs.includes(port)).map(({ name }) => `listener ${name}`);
}

/** It holds the port and knows only the old tokens, and `stop` here would not find it. */
async function stopOldProxy(origin: Origin): Promise<void> {
  const live = await sendCommand(origin, "status");
  if (!live) return;
  if (live.transient) {
    return warn(`a \`cordon run\` from before the move (pid ${live.pid}) holds port ${live.port} until it ends.`);
  }
  await sendCommand(origin, "stop");
  done("Stopped  the proxy that was started before the move");
}
