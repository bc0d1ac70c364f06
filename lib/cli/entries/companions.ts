// A route's companions: the routes that a preset wrote along with it, for its API's other hosts.

import type { RawTable } from "../../config/schema.ts";
import { sameData } from "../../config/toml_edit.ts";
import { PRESETS } from "../../integrations/presets.ts";
import { type Draft, flatten, pick } from "./draft.ts";
import { isMinted, LIMIT_KEYS, SHARED_KEYS } from "./preset_routes.ts";

/** They are named after the route, and share its secret or have the name and host that its preset gives. */
export function companionsOf(main: Draft, routes: readonly RawTable[]): Draft[] {
  const preset = Object.values(PRESETS).find(({ routes }) => routes[0]!["match.host"] === main["match.host"]);
  const secretOf = (route: Draft): Draft => pick(route, /^auth\.secret\.(?!cache_ttl)/);
  const isPresets = (route: Draft): boolean | undefined =>
    preset?.routes.some((other) =>
      route.name === `${main.name}${other.name}` && route["match.host"] === other["match.host"]
    );
  return routes.filter(({ name }) => String(name).startsWith(`${main.name}-`)).map((route) => flatten("route", route))
    .filter((route) => sameData(secretOf(route), secretOf(main)) || isPresets(route));
}

/** The part of an edit that carries over to a companion. `edited` is the main route once the edit is made. */
export function sharedChanges(
  changes: Draft,
  { main, edited, companion }: Record<"main" | "edited" | "companion", Draft>,
): Draft {
  const authOf = (route: Draft): Draft => pick(route, /^auth\.(?!secret\.)/);
  const sendsAlike = sameData(authOf(companion), authOf(main)) || isMinted(edited);
  const changed = (pattern: RegExp): boolean => Object.keys(changes).some((key) => pattern.test(key));
  const unset = (draft: Draft): Draft => Object.fromEntries(Object.keys(draft).map((key) => [key, undefined]));
  // A table carries over whole, since its defaults come from the main route's name.
  const whole = (pattern: RegExp): Draft =>
    changed(pattern) ? { ...unset(pick(companion, pattern)), ...pick(edited, pattern) } : {};
  return {
    ...pick(changes, SHARED_KEYS),
    ...pick(changes, LIMIT_KEYS),
    ...changed(/^auth\.secret\.(?!cache_ttl)/) ? whole(/^auth\.secret\./) : {},
    ...sendsAlike ? whole(/^auth\.(?!secret\.)/) : {},
    ...changes.name === undefined
      ? {}
      : { name: `${changes.name}${String(companion.name).slice(String(main.name).length)}` },
  };
}

/** Such as `github-git (github.com), github-raw (raw.githubusercontent.com)`. */
export function listRoutes(routes: readonly Draft[]): string {
  return routes.map((route) => `${route.name} (${route["match.host"]})`).join(", ");
}
