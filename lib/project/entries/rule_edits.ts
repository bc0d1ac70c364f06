// Edits to a route's patterns. One that is given joins its list, so that adding a rule never drops the others.

import { CordonError } from "../../base/errors.ts";
import type { Draft } from "./draft.ts";

const LISTS = ["allow", "ask", "deny", "always"].map((name) => `rules.${name}`);

/** The changes, with each list of patterns as it will be: the route's own and the new ones, less the `removed`. */
export function withWholeLists(route: Draft, changes: Draft, removed: readonly string[]): Draft {
  const listIn = (draft: Draft, key: string): unknown[] => [draft[key] ?? []].flat();
  const missing = removed.find((pattern) => !LISTS.some((key) => listIn(route, key).includes(pattern)));
  if (missing !== undefined) {
    throw new CordonError(`route ${route.name} has no rule "${missing}"`, "`cordon route show` lists its rules.");
  }
  const lists = LISTS.flatMap((key) => {
    const kept = listIn(route, key).filter((pattern) => !removed.includes(String(pattern)));
    const isChanged = key in changes ? changes[key] !== undefined : kept.length < listIn(route, key).length;
    // A list that loses its last pattern stays, since a route with no rules at all allows everything.
    return isChanged ? [[key, [...new Set([...kept, ...listIn(changes, key)])]]] : [];
  });
  return { ...changes, ...Object.fromEntries(lists) };
}
