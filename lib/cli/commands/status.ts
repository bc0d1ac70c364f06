import { explain } from "../../base/errors.ts";
import { commandFor } from "../../config/command_line.ts";
import { loadUncheckedConfig } from "../../config/load.ts";
import { liveStatus } from "../../daemon/control.ts";
import { probeHealth } from "../../daemon/health.ts";
import { movedFault } from "../../project/identity/moved.ts";
import { serviceOf } from "../../system/service_records.ts";
import type { Input } from "../command.ts";
import { nextSteps, paint, print, printJson, printTable, warn } from "../output.ts";
import { instanceOrOnlyService } from "../service_instance.ts";
import { warnIfStale } from "../warnings.ts";

const STOPPED = 3;

export async function status(input: Input): Promise<number> {
  const instance = await instanceOrOnlyService(input);
  const { configPath: config, namespace } = instance;
  const live = await liveStatus(instance);
  const port = live?.port ?? (await loadUncheckedConfig(config)).listen;
  if (input.has("quiet")) return live ? 0 : STOPPED;
  if (live) await warnIfStale(instance, live);
  const moved = live ? undefined : await movedFault(instance, await loadUncheckedConfig(config));
  if (moved) warn(explain(moved));
  const occupant = live ? "closed" : await probeHealth(port);
  const service = serviceOf(config) ?? null;

  if (input.has("json")) {
    printJson({ running: !!live, config, namespace, service, port, port_taken: occupant !== "closed", ...live });
    return live ? 0 : STOPPED;
  }
  print(
    live
      ? `Cordon is ${paint("green", "running")} on http://127.0.0.1:${port}`
      : `Cordon is ${paint("yellow", "stopped")}`,
  );
  printTable([], [
    ["  config", config],
    ...service ? [["  service", service]] : [],
    ...live
      ? [
        ["  process", `${live.pid}, version ${live.version}, since ${live.started}`],
        ["  serving", `routes: ${live.routes}, listeners: ${live.listeners}, connections: ${live.connections}`],
        ["  token", live.tokens_required ? "required" : "not required"],
      ]
      : [["  port", port]],
  ]);
  if (live) return 0;
  if (moved) nextSteps(commandFor(instance, "setup"));
  else if (occupant === "closed") nextSteps(commandFor(instance, service ? "service start" : "start"));
  else if (occupant === "healthy") {
    warn(`port ${port} is in use by another program, perhaps another Cordon. See \`cordon status list\`.`);
  } else warn(`port ${port} is in use by another program. Stop it, or change \`listen\`.`);
  return STOPPED;
}
