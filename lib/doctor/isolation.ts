import { CordonError, messageOf } from "../base/errors.ts";
import { exists } from "../base/files.ts";
import type { Instance } from "../config/instance.ts";
import type { Config } from "../config/types/config.ts";
import { requireNoHazard } from "../isolation/survey/hazards.ts";
import { livePlan } from "../isolation/survey/live_plan.ts";
import { findPlaces } from "../isolation/survey/places.ts";
import { ownCode } from "../isolation/launch/runtime.ts";
import { trySandbox } from "../isolation/launch/offline.ts";
import { openProject, type Project } from "../project/project.ts";
import { ok, type Verdict, warn } from "./verdict.ts";

/** Nothing here is a failure, as Cordon works without isolation. */
export async function* checkIsolation({ config, instance }: Project): AsyncGenerator<Verdict> {
  const isInUse = config.isolate !== undefined || exists(`${instance.folder}/isolate`);
  try {
    const caution = await trySandbox();
    yield ok(caution ? `\`run --isolate\` works, but ${caution}` : "`run --isolate` works on this machine");
    yield* await checkProject(config, instance).catch((error) => isInUse ? Promise.reject(error) : []);
  } catch (error) {
    const fix = error instanceof CordonError ? error.fix : undefined;
    yield warn(`\`run --isolate\` will not work: ${messageOf(error)}`, fix ?? "Do without it, or report this.");
  }
}

/** Whether `run --isolate` would start. The user's config serves any folder, so for it only the machine is tried. */
export async function canIsolate(instance: Instance, config: Config): Promise<boolean> {
  try {
    if (instance.scope === "project") requireNoHazard(config, await findPlaces(instance, config.isolate), ownCode());
    await trySandbox();
    return true;
  } catch {
    return false;
  }
}

async function checkProject(config: Config, instance: Instance): Promise<Verdict[]> {
  const places = await findPlaces(instance, config.isolate);
  requireNoHazard(config, places, ownCode());
  const { notices } = await livePlan(await openProject(instance, config), { places });
  return notices.map(({ inView, message, fix }) =>
    inView ? warn(`under \`run --isolate\`, ${message}`, fix) : ok(`under \`run --isolate\`, ${message}`)
  );
}
