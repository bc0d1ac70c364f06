import { CordonError, ignore } from "../../base/errors.ts";
import { pollUntil } from "../../base/time.ts";
import { commandFor } from "../../config/command_line.ts";
import { loadUncheckedConfig } from "../../config/load.ts";
import { sendCommand } from "../../daemon/control.ts";
import { probeHealth } from "../../daemon/health.ts";
import { type Registration, registrations } from "../../project/registry.ts";
import type { Input } from "../command.ts";
import { withSpinner } from "../output.ts";

export async function wait(input: Input): Promise<void> {
  const seconds = input.number("timeout") ?? 60;
  const instance = await input.instance();
  const { listen } = await loadUncheckedConfig(instance.configPath);
  const others = (): Registration[] => registrations().filter(({ config }) => config !== instance.configPath);
  const holdsPort = async (other: Registration): Promise<boolean> =>
    (await sendCommand(other, "status").catch(ignore))?.port === listen;

  let taken = false;
  const isReady = async (): Promise<boolean> => {
    const state = await probeHealth(listen);
    taken = state === "other" || (state === "healthy" && (await Promise.all(others().map(holdsPort))).includes(true));
    return state === "healthy" && !taken;
  };
  if (await withSpinner("Waiting for Cordon", pollUntil(seconds * 1000, isReady))) return;
  const fix = taken
    ? "Another program holds the port; see `cordon status list`."
    : `Start it with \`${commandFor(instance, "start")}\`.`;
  throw new CordonError(`Cordon was not ready on port ${listen} within ${seconds} s`, fix);
}
