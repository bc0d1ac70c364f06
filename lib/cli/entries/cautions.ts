import type { Config } from "../../config/types/config.ts";
import { routeCautions } from "../../doctor/route_cautions.ts";
import { subscriptionCautions } from "../../integrations/claude_code.ts";
import type { Input } from "../command.ts";
import { confirm } from "../confirm.ts";
import { note, warn } from "../output.ts";
import type { Draft } from "./draft.ts";

export function warnOfRoute(config: Config, name: unknown): void {
  const route = config.routes.find((route) => route.name === name);
  for (const { message, fix } of route ? routeCautions(config, route) : []) warn(`${message}. ${fix}`);
}

/** Says that the second route of the github preset has not changed along with the first. */
export function noteCompanion({ routes }: Config, name: string): void {
  const companion = routes.find((route) => route.name === `${name}-git`);
  if (companion) note(`Route ${companion.name}, for ${companion.match.host}, is unchanged.`);
}

/** Warns, and asks, before a placeholder is added that would displace a subscription login. */
export async function confirmPlaceholder(input: Input, changes: Draft): Promise<void> {
  for (const caution of subscriptionCautions([String(changes.placeholder_env)])) {
    warn(`${caution} To leave it unset, pass --placeholder-env "".`);
    await confirm(input, "Go on?");
  }
}
