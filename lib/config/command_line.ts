import { absolute, basename, dirname, realPath } from "../base/paths.ts";
import { shellWord } from "../base/shell.ts";
import { type Instance, projectFolder } from "./instance.ts";

/** A shell line that runs a cordon command on an instance, from the working folder. */
export function commandFor(instance: Instance, command: string, ...args: string[]): string {
  const { scope } = instance;
  const configPath = absolute(basename(instance.configPath), projectFolder(instance));
  const usual = configPath === absolute("cordon.toml", scope === "user" ? dirname(configPath) : realPath(Deno.cwd()));
  const selector = !usual ? ["--config", configPath] : scope === "user" ? ["--scope", "user"] : [];
  return ["cordon", command, ...[...selector, ...args].map(shellWord)].join(" ");
}
