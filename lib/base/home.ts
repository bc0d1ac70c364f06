import { CordonError } from "./errors.ts";
import { absolute } from "./paths.ts";

export function homeFolder(): string {
  const home = Deno.env.get("HOME");
  if (!home) throw new CordonError("HOME is not set", "Set it to a folder where Cordon may keep its files.");
  return absolute(home);
}

/** A path with a leading `~` made the home folder. */
export function expandHome(path: string): string {
  return path.replace(/^~(?=\/|$)/, homeFolder);
}

/** `$XDG_CONFIG_HOME`, or its default. The XDG rules say to ignore a relative value. */
export function configHome(): string {
  const configured = Deno.env.get("XDG_CONFIG_HOME");
  return configured?.startsWith("/") ? absolute(configured) : `${homeFolder()}/.config`;
}

/** The folder under which Cordon keeps everything but project configs. */
export function baseFolder(): string {
  return `${configHome()}/cordon`;
}
