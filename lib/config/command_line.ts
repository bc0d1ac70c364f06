import { absolute, dirname, realPath } from "../base/paths.ts";
import { shellWord } from "../base/shell.ts";
import type { Instance } from "./instance.ts";

/** A shell line that runs a cordon command on an instance, from the working folder. */
export function commandFor({ scope, configPath }: Instance, command: string, ...args: string[]): string {
  const usual = configPath === absolute("cordon.toml", scope === "user" ? dirname(configPath) : realPath(Deno.cwd()));
  const selector = !usual ? ["--config", configPath] : scope === "user" ? ["--scope", "user"] : [];
  return ["cordon", command, ...[...selector, ...args].map(shellWord)].join(" ");
}
