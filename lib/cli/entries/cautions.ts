import type { Config } from "../../config/types/config.ts";
import { routeCautions } from "../../doctor/route_cautions.ts";
import { placeholderCautions } from "../../agents/agents.ts";
import { PRESETS } from "../../presets/presets.ts";
import type { Input } from "../command.ts";
import { confirm } from "../confirm.ts";
import { note, warn } from "../output.ts";
import type { Draft } from "../../project/entries/draft.ts";

export function warnOfRoute(config: Config, name: unknown): void {
  const route = config.routes.find((route) => route.name === name);
  for (const { message, fix } of route ? routeCautions(config, route) : []) warn(`${message}. ${fix}`);
}

/** Says what the usual clients of some new routes' hosts need besides Cordon's variables. */
export function noteRecipes(routes: readonly Draft[]): void {
  for (const { routes: [main], recipe } of Object.values(PRESETS)) {
    if (recipe && routes.some((route) => route["match.host"] === main!["match.host"])) note(`\n${recipe}`);
  }
}

/** Warns, and asks, before a placeholder is added that would displace a subscription login. */
export async function confirmPlaceholder(input: Input, changes: Draft): Promise<void> {
  for (const caution of placeholderCautions([String(changes.placeholder_env)])) {
    warn(`${caution} To leave it unset, pass --placeholder-env "".`);
    await confirm(input, "Go on?");
  }
}
