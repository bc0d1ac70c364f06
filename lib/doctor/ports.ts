import { liveStatus, staleConfig } from "../daemon/control.ts";
import { requireUnusedPort } from "../net/listen.ts";
import type { Project } from "../project/project.ts";
import { failures, ok, runFix, type Verdict, warn } from "./verdict.ts";

export async function* checkPorts({ config: { listen, listeners }, instance }: Project): AsyncGenerator<Verdict> {
  const live = await liveStatus(instance);
  if (live?.stale) {
    const { message, fix } = staleConfig(instance);
    return yield warn(message, fix);
  }
  if (live?.port === listen) return yield ok(`Cordon is running on port ${listen}`);
  if (live) return yield warn(`Cordon is running on port ${live.port}, not ${listen}`, runFix(instance, "reload"));
  for (const port of [listen, ...listeners.map(({ port }) => port)]) {
    try {
      await requireUnusedPort(port);
      yield ok(`port ${port} is free`);
    } catch (error) {
      yield* failures(error);
    }
  }
}
