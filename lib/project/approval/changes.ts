// The difference in meaning between two configs. It walks whatever keys there are, so a new key cannot be overlooked.

import { isTable } from "../../config/schema.ts";
import type { Config } from "../../config/types/config.ts";

/** A route, a listener or a top-level key that differs. */
export interface Change {
  /** Such as `route openai` or `egress`. */
  readonly subject: string;
  readonly before: unknown;
  readonly after: unknown;
  readonly keys: readonly KeyChange[];
}

/** A single value that differs, as JSON. It is undefined on the side that lacks it. */
export interface KeyChange {
  readonly key: string;
  readonly before: string | undefined;
  readonly after: string | undefined;
}

export function changesBetween(approved: Config | undefined, config: Config): Change[] {
  const [old, now] = [subjectsOf(approved, config), subjectsOf(config, approved)];
  return [...new Set([...now.keys(), ...old.keys()])].flatMap((subject) => {
    const [before, after] = [old.get(subject), now.get(subject)];
    const [was, is] = [new Map(leavesOf(before)), new Map(leavesOf(after))];
    const keys = [...new Set([...is.keys(), ...was.keys()])]
      .map((key) => ({ key, before: was.get(key), after: is.get(key) }))
      .filter(({ before, after }) => before !== after);
    return keys.length > 0 ? [{ subject, before, after, keys }] : [];
  });
}

/** Entries go by name, so that one added in front does not make all the others look changed. */
function subjectsOf(config: Config | undefined, other: Config | undefined): Map<string, unknown> {
  if (!config) return new Map();
  const { routes, listeners, ...settings } = config;
  // The first route that fits wins, so where each one stands is part of the meaning.
  const order = routes.map(({ name }) => name).filter((name) => other?.routes.some((route) => route.name === name));
  return new Map<string, unknown>([
    ...routes.map(({ name, ...route }) => [`route ${name}`, route] as const),
    ...listeners.map(({ name, ...listener }) => [`listener ${name}`, listener] as const),
    ["the order of routes", order],
    ...Object.entries(settings),
  ]);
}

function* leavesOf(value: unknown, key: string = ""): Generator<[string, string]> {
  if (isTable(value) && Object.keys(value).length > 0) {
    for (const [name, member] of Object.entries(value)) {
      const step = /^\w+$/.test(name) ? name : JSON.stringify(name);
      yield* leavesOf(member, key ? `${key}.${step}` : step);
    }
  } else if (Array.isArray(value) && value.some(isTable)) {
    for (const [index, member] of value.entries()) yield* leavesOf(member, `${key}[${index}]`);
  } else if (value !== undefined && (key !== "" || JSON.stringify(value) !== "[]")) yield [key, JSON.stringify(value)];
}
