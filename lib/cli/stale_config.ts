import type { Instance } from "../config/instance.ts";
import { type LiveStatus, liveStatus, staleConfig } from "../daemon/control.ts";
import { warn } from "./output.ts";

/** Warns if the instance is running on an older config than its file holds, and tells whether it is. */
export async function warnIfStale(instance: Instance, known?: LiveStatus): Promise<boolean> {
  if (!(known ?? await liveStatus(instance).catch(() => undefined))?.stale) return false;
  const { message, fix } = staleConfig(instance);
  warn(`${message}. ${fix}`);
  return true;
}
