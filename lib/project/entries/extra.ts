// A route's extra credentials. Each is edited as a draft of its own, with the keys and flags of a route's `auth`.

import { type ConfigProblem, isTable, type RawTable } from "../../config/schema.ts";
import { type Draft, flatten, pick, toEntry } from "./draft.ts";
import { problemsOf } from "./problems.ts";

/** The keys that an extra credential has. */
export const CREDENTIAL_KEYS = /^(?:auth\.|placeholder_)/;

export function extrasOf(route: Draft): RawTable[] {
  return Array.isArray(route.extra_auth) ? route.extra_auth.filter(isTable) : [];
}

/** One that does not exist yet is empty. The draft's name only gives its keyring account. */
export function extraDraft(route: Draft, index: number): Draft {
  const { placeholder_env, placeholder_prefix, ...auth } = extrasOf(route)[index] ?? {};
  const name = `${route.name}-extra${index === 0 ? "" : index + 1}`;
  return { name, ...flatten("route", toEntry("route", { auth, placeholder_env, placeholder_prefix })) };
}

/** The route with one extra credential set, or with none in its place. */
export function withExtra(route: Draft, index: number, extra: Draft | undefined): Draft {
  const tables = (extra ? [toEntry("route", extra)] : []).map(({ auth, ...rest }) => ({
    ...auth as RawTable,
    ...pick(rest, CREDENTIAL_KEYS),
  }));
  const extras = extrasOf(route).toSpliced(index, 1, ...tables);
  return { ...route, extra_auth: extras.length > 0 ? extras : undefined };
}

/** What is wrong with an extra credential on its route, with places as its draft has them. */
export function extraProblems(route: Draft, index: number, extra: Draft): ConfigProblem[] {
  const prefix = `extra_auth[${index}].`;
  // A clash with another credential is mended by the key that gives this one its place.
  const position = ["header_name", "param", "template", "field"].find((key) => `auth.${key}` in extra) ?? "type";
  return problemsOf("route", withExtra(route, index, extra)).flatMap((problem) => {
    const key = problem.place === "extra_auth" ? position : problem.place.split(prefix)[1];
    if (key === undefined) return { ...problem, place: `the route's ${problem.place}` };
    return { ...problem, place: key.startsWith("placeholder_") ? key : `auth.${key}` };
  });
}
