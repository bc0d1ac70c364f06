// The keys of a route or listener, as flags and as a wizard's questions.

import type { KeyField } from "../../config/key.ts";
import { LISTENER } from "../../config/keys/listener.ts";
import { ROUTE } from "../../config/keys/route.ts";

export type EntryKind = "route" | "listener";

export const AUTH_TYPE = "auth.type";
export const SOURCE = "auth.secret.source";
export const OLDER_AUTH_TYPES: readonly string[] = ["bearer", "api_key"];

export const FIELDS: Readonly<Record<EntryKind, readonly KeyField[]>> = {
  route: ROUTE.fields,
  listener: LISTENER.fields,
};

export function fieldAt(kind: EntryKind, key: string): KeyField | undefined {
  return FIELDS[kind].find((field) => field.key === key);
}

/** The field that can mend a problem. For a problem with a whole table, it is the table's first. */
export function fieldFor(kind: EntryKind, place: string): KeyField | undefined {
  return fieldAt(kind, place) ?? FIELDS[kind].find(({ key }) => key.startsWith(`${place}.`));
}
