import { CordonError, messageOf } from "../base/errors.ts";
import { exists } from "../base/files.ts";
import type { Instance } from "../config/instance.ts";
import type { Config } from "../config/types/config.ts";
import { requireNoHazard } from "../isolation/survey/hazards.ts";
import { findPlaces } from "../isolation/survey/places.ts";
import { ownCode } from "../isolation/launch/runtime.ts";
import { trySandbox } from "../isolation/launch/offline.ts";
import { ok, type Verdict, warn } from "./verdict.ts";

/** Nothing here is a failure, as Cordon works without isolation. */
export async function* checkIsolation(config: Config, instance: Instance): AsyncGenerator<Verdict> {
  try {
    const caution = await trySandbox();
    if (caution) yield ok(`\`run --isolate\` works, but ${caution}`);
    else yield ok("`run --isolate` works on this machine");
    if (config.isolate || exists(`${instance.folder}/isolate`)) {
      requireNoHazard(config, await findPlaces(instance, config.isolate), ownCode());
    }
  } catch (error) {
    const fix = error instanceof CordonError ? error.fix : undefined;
    yield warn(`\`run --isolate\` will not work: ${messageOf(error)}`, fix ?? "Do without it, or report this.");
  }
}
