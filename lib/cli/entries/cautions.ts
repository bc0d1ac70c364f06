import { isLoopbackHost, patternsFor } from "../../config/authority.ts";
import type { Config, Route } from "../../config/types.ts";
import { subscriptionCautions } from "../../integrations/claude_code.ts";
import type { Input } from "../command.ts";
import { confirm } from "../confirm.ts";
import { note, warn } from "../output.ts";
import type { Draft } from "./draft.ts";

/** What is probably a mistake in a valid route, each with its fix. */
export function routeCautions({ routes }: Config, route: Route): { message: string; fix: string }[] {
  const { name, match, auth } = route;
  const cautions = [];
  if (
    match.host === "api.anthropic.com" && auth.type === "header" && auth.header_name.toLowerCase() === "authorization"
  ) {
    cautions.push({
      message: `route ${name} sends a bearer token, but Anthropic reads API keys from x-api-key`,
      fix: 'Use type = "header" with header_name = "x-api-key" and no scheme.',
    });
  }
  if (isLoopbackHost(match.host) && match.port === undefined) {
    cautions.push({
      message: `route ${name} gives its secret to any port of ${match.host}, where any local program can listen`,
      fix: "Set match.port.",
    });
  }
  const earlier = routes.slice(0, routes.indexOf(route)).find(({ match: other }) =>
    !other.methods && !other.paths && (other.port ?? match.port) === match.port &&
    patternsFor(match.host).includes(other.host)
  );
  if (earlier) {
    cautions.push({
      message: `route ${name} is never used, because route ${earlier.name} matches first`,
      fix: `Narrow ${earlier.name} with methods or paths, or move it further down.`,
    });
  }
  return cautions;
}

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
