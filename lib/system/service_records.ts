// Which config each installed service runs: a file for each, named after it, that holds the config's path.

import { type FileChanges, listFolder, readText } from "../base/files.ts";
import { baseFolder } from "../config/instance.ts";

const folder = (): string => `${baseFolder()}/services`;
const recordPath = (name: string): string => `${folder()}/${name}`;

/** The config of each installed service, by name. */
export function installedServices(): Map<string, string> {
  const names = listFolder(folder()).filter((name) => !name.startsWith("."));
  return new Map(names.map((name) => [name, readText(recordPath(name)) ?? ""]));
}

/** The name of the service that runs a config, if one does. */
export function serviceOf(configPath: string): string | undefined {
  return [...installedServices()].find(([, config]) => config === configPath)?.[0];
}

export function recordService(changes: FileChanges, name: string, configPath: string | undefined): void {
  if (configPath === undefined) changes.remove(recordPath(name));
  else changes.write(recordPath(name), configPath, 0o600);
}
