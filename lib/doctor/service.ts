import { exists, readText } from "../base/files.ts";
import type { Project } from "../project/project.ts";
import { serviceOf } from "../system/service_records.ts";
import { restartSeconds, serviceManager } from "../system/services.ts";
import { fail, ok, runFix, type Verdict, warn } from "./verdict.ts";

export function* checkService({ config, instance }: Project): Generator<Verdict> {
  const name = serviceOf(instance.configPath);
  if (name === undefined) return;
  const file = serviceManager().file(name);
  const delay = /(?:RestartSec=|ThrottleInterval\D+)(\d+)/.exec(readText(file) ?? "")?.[1];
  const fix = runFix(instance, "service install");
  if (!exists(file)) yield fail(`${file} is missing`, fix);
  else if (Number(delay ?? 0) < restartSeconds(config)) {
    yield warn("its restarts could use up 1Password's quota", fix);
  } else yield ok(`${name} is installed`);
}
