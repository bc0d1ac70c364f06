import type { Project } from "../project/project.ts";
import { routeCautions } from "./route_cautions.ts";
import { runFix, type Verdict, warn } from "./verdict.ts";

export function* checkRoutes({ config, instance }: Project): Generator<Verdict> {
  if (config.routes.length + config.listeners.length === 0) {
    yield warn("there are none", runFix(instance, "route add"));
  }
  for (const route of config.routes) {
    for (const { message, fix } of routeCautions(config, route)) yield warn(message, fix);
  }
}
