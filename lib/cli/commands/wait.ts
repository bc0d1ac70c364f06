import { CordonError } from "../../base/errors.ts";
import { pollUntil } from "../../base/time.ts";
import { loadConfig } from "../../config/load.ts";
import { type PortState, probeHealth } from "../../daemon/health.ts";
import type { Input } from "../command.ts";
import { commandFor, withSpinner } from "../output.ts";

export async function wait(input: Input): Promise<void> {
  const seconds = input.number("timeout") ?? 60;
  const instance = await input.instance();
  const { listen } = await loadConfig(instance.configPath);
  let state = "closed" as PortState;
  const ready = pollUntil(seconds * 1000, async () => (state = await probeHealth(listen)) === "healthy");
  if (await withSpinner("Waiting for Cordon", ready)) return;
  const fix = state === "other"
    ? "Another program may hold the port."
    : `Start it with \`${commandFor(instance, "start")}\`.`;
  throw new CordonError(`Cordon was not ready on port ${listen} within ${seconds} s`, fix);
}
