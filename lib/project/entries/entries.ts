import { CordonError } from "../../base/errors.ts";
import { suggest } from "../../base/suggest.ts";
import { isTable, type RawTable } from "../../config/schema.ts";
import type { EntryKind } from "./fields.ts";

/** A config's entries of one kind, as they are written. */
export function rawEntries(data: RawTable, kind: EntryKind): RawTable[] {
  const entries = data[`${kind}s`];
  return Array.isArray(entries) ? entries.filter(isTable) : [];
}

export function takenNames(data: RawTable): unknown[] {
  return [...rawEntries(data, "route"), ...rawEntries(data, "listener")].map(({ name }) => name);
}

/** The first of `name`, `name-2` and so on that `isFree` takes. */
export function freeName(name: string, isFree: (name: string) => boolean): string {
  for (let count = 1;; count++) {
    const candidate = count === 1 ? name : `${name}-${count}`;
    if (isFree(candidate)) return candidate;
  }
}

export function findEntry<Entry extends { readonly name?: unknown }>(
  kind: EntryKind,
  entries: readonly Entry[],
  name: string,
): Entry {
  const entry = entries.find((entry) => entry.name === name);
  if (entry) return entry;
  const names = entries.map(({ name }) => String(name));
  const fix = names.length > 0 ? suggest(name, names) : `Add one with \`cordon ${kind} add\`.`;
  throw new CordonError(`there is no ${kind} named "${name}"`, fix);
}
