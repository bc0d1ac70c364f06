import type { RouteRules } from "../../config/types/route.ts";

/** A route's keys, by their dotted paths. */
export type RouteKeys = Readonly<Record<string, unknown>>;

/** The safe way to use a preset, as ordinary config. */
export interface Limits {
  /** What they stop, in a sentence or two for the person who chooses. */
  readonly summary: string;
  /** From the preset's routes, the main one first, to the limited ones. It may add routes. */
  apply(routes: readonly RouteKeys[]): RouteKeys[];
}

/** One route's rules and rate limit. What fits no pattern asks, unless `default` says otherwise. */
export type RouteLimits = RouteRules & { readonly rate_limit?: readonly string[] };

/** Limits for every route of a preset. A companion has those of the main route, unless `others` has its suffix. */
export function limits(summary: string, main: RouteLimits, others: Readonly<Record<string, RouteLimits>> = {}): Limits {
  return {
    summary,
    apply: (routes) =>
      routes.map((route) =>
        withLimits(route, others[String(route.name).slice(String(routes[0]!.name).length)] ?? main)
      ),
  };
}

/** A route with limits. Patterns that the user gave are added to them, and the user's other keys take their place. */
export function withLimits(route: RouteKeys, { rate_limit, ...rules }: RouteLimits): RouteKeys {
  const given = Object.entries({ default: "ask", ...rules }).filter(([, value]) => value.length > 0);
  const keys = given.map(([name, value]) => {
    const own = route[`rules.${name}`];
    return [`rules.${name}`, Array.isArray(value) ? [...new Set([value, own ?? []].flat())] : own ?? value];
  });
  return { rate_limit, ...route, ...Object.fromEntries(keys) };
}

/** A pattern for each word: `calls("POST /v1/", "chat embed")` is `["POST /v1/chat", "POST /v1/embed"]`. */
export function calls(start: string, words: string): string[] {
  return words.trim().split(/\s+/).map((word) => start + word);
}
