// A route's companions: the routes that a preset wrote along with it, for its API's other hosts.

import type { RawTable } from "../config/schema.ts";
import { sameData } from "../config/toml_edit.ts";
import { type PresetKeys, PRESETS } from "./presets.ts";
import { type Draft, flatten, pick, toEntry } from "../project/entries/draft.ts";
import { isMinted, LIMIT_KEYS, SHARED_KEYS } from "./preset_routes.ts";

const SECRET_PLACE = /^auth\.secret\.(?!cache_ttl)/;
const AUTH_FORM = /^auth\.(?!secret\.)/;

/** They are named after the route, and share its secret or have the name and host that its preset gives. */
export function companionsOf(main: Draft, routes: readonly RawTable[]): Draft[] {
  return routes.filter(({ name }) => String(name).startsWith(`${main.name}-`)).map((route) => flatten("route", route))
    .filter((route) => sameData(pick(route, SECRET_PLACE), pick(main, SECRET_PLACE)) || presetKeysOf(route, main));
}

/** A companion as its preset has it, if it is one of a preset's. */
function presetKeysOf(companion: Draft, main: Draft): PresetKeys | undefined {
  const preset = Object.values(PRESETS).find(({ routes }) => routes[0]!["match.host"] === main["match.host"]);
  return preset?.routes.find((keys) =>
    companion.name === `${main.name}${keys.name}` && companion["match.host"] === keys["match.host"]
  );
}

/** A companion once it has followed an edit of the `changed` keys, which took the main route from `before` to `after`. */
export function follow(
  companion: Draft,
  changed: readonly string[],
  { before, after }: Record<"before" | "after", Draft>,
): Draft {
  const renamed = { ...companion, name: `${after.name}${String(companion.name).slice(String(before.name).length)}` };
  // A secret for another host must not go to the companions' hosts.
  if (after["match.host"] !== before["match.host"]) return renamed;

  const sendsAlike = sameData(pick(companion, AUTH_FORM), pick(before, AUTH_FORM)) || isMinted(after);
  const changes: Record<string, unknown> = {};
  for (const key of changed) {
    if (SHARED_KEYS.test(key)) changes[key] = after[key];
    // Lifting a limit leaves a companion with those that its preset gives it.
    if (LIMIT_KEYS.test(key)) changes[key] = after[key] ?? presetKeysOf(companion, before)?.[key];
  }
  // Part of a secret's place or of an auth type would mean nothing, so each carries over whole.
  for (const table of sendsAlike ? [SECRET_PLACE, AUTH_FORM] : [SECRET_PLACE]) {
    if (!changed.some((key) => table.test(key))) continue;
    for (const key of Object.keys(pick({ ...companion, ...after }, table))) changes[key] = after[key];
  }
  return { ...renamed, ...changes };
}

/** The routes with `main` replaced. Companions that had the same extra credentials keep having the same. */
export function replaceWithExtras(routes: readonly RawTable[], main: RawTable, edited: Draft): RawTable[] {
  const names = companionsOf(flatten("route", main), routes).map(({ name }) => name);
  return routes.map((route) => {
    if (route === main) return toEntry("route", edited);
    const shares = names.includes(route.name) && route.extra_auth && sameData(route.extra_auth, main.extra_auth);
    return shares ? toEntry("route", { ...flatten("route", route), extra_auth: edited.extra_auth }) : route;
  });
}

/** Such as `github-git (github.com), github-raw (raw.githubusercontent.com)`. */
export function listRoutes(routes: readonly Draft[]): string {
  return abridged(routes.map((route) => `${route.name} (${route["match.host"]})`));
}

/** A list in words, of which only the start is named if it is long, as Twilio's is. */
export function abridged(items: readonly unknown[]): string {
  return items.length > 8 ? `${items.slice(0, 4).join(", ")} and ${items.length - 4} more` : items.join(", ");
}
