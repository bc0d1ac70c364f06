import { exists } from "../../base/files.ts";
import { sendCommand } from "../../daemon/control.ts";
import { registrations } from "../../project/registry.ts";
import { serviceOf } from "../../system/service_records.ts";
import type { Input } from "../command.ts";
import { nextSteps, note, printJson, printTable } from "../output.ts";

export async function statusList(input: Input): Promise<void> {
  const all = await Promise.all(
    registrations().map(async (registration) => {
      const { config, namespace, port } = registration;
      // One that does not answer is still alive.
      const live = await sendCommand(registration, "status").catch(() => ({ pid: undefined, stale: undefined }));
      return {
        running: !!live,
        config,
        namespace,
        service: serviceOf(config) ?? null,
        port,
        pid: undefined,
        stale: undefined,
        ...live,
      };
    }),
  );
  const known = all.filter(({ running, service, config }) => running || service || exists(config))
    .sort((a, b) => a.config.localeCompare(b.config));

  if (input.has("json")) return printJson(known);
  if (known.length === 0) {
    note("There are no instances yet.");
    return nextSteps("cordon setup");
  }
  printTable(
    ["NAMESPACE", "STATE", "PORT", "PID", "SERVICE", "CONFIG"],
    known.map(({ namespace, running, stale, port, pid, service, config }) => [
      namespace,
      !running ? "stopped" : stale ? "stale" : "running",
      port,
      pid ?? "-",
      service ?? "-",
      config,
    ]),
  );
}
