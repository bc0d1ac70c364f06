// A route or listener while it is being made or changed: its keys by their dotted paths.

import type { KeyField } from "../../config/key.ts";
import { isTable, type RawTable } from "../../config/schema.ts";
import { AUTH_TYPE, type EntryKind, fieldAt, FIELDS, SOURCE } from "./fields.ts";

/** An undefined value unsets its key. */
export type Draft = Readonly<Record<string, unknown>>;

const [HEADER, SCHEME] = ["auth.header_name", "auth.scheme"];

/** A table that one field sets as a whole stays a table. */
export function flatten(kind: EntryKind, entry: RawTable, prefix: string = ""): Draft {
  return Object.fromEntries(
    Object.entries(entry).flatMap(([name, value]) => {
      const key = prefix + name;
      return isTable(value) && !fieldAt(kind, key) ? Object.entries(flatten(kind, value, `${key}.`)) : [[key, value]];
    }),
  );
}

/** The entry as it is written, with its keys in the order of the fields. */
export function toEntry(kind: EntryKind, draft: Draft): RawTable {
  const entry: RawTable = {};
  for (const path of new Set([...FIELDS[kind].map(({ key }) => key), ...Object.keys(draft)])) {
    if (draft[path] === undefined) continue;
    const keys = path.split(".");
    keys.slice(0, -1).reduce((table, key) => (table[key] ??= {}) as RawTable, entry)[keys.at(-1)!] = draft[path];
  }
  return entry;
}

/** The keys of a draft that fit a pattern. */
export function pick(draft: Draft, pattern: RegExp): Draft {
  return Object.fromEntries(Object.entries(draft).filter(([key]) => pattern.test(key)));
}

/** Whether the draft's auth type and sources have this field. */
export function applies(kind: EntryKind, { only }: KeyField, draft: Draft): boolean {
  if (!only) return true;
  return only.values.includes(String(draft[only.key]).toLowerCase()) && applies(kind, fieldAt(kind, only.key)!, draft);
}

/** The draft with changes made, less the keys of an auth type or source that it no longer has. */
export function merge(kind: EntryKind, draft: Draft, changes: Draft): Draft {
  const merged = { ...draft, ...changes };
  const isBearer = String(merged[AUTH_TYPE] ?? "bearer").toLowerCase() === "bearer";
  if (isBearer && changes[SCHEME] === "") merged[AUTH_TYPE] = "header";
  for (const field of FIELDS[kind]) if (!applies(kind, field, merged)) delete merged[field.key];
  if (isAuthorization(merged[HEADER] ?? "Authorization")) return merged;
  // "Bearer" belongs to Authorization, and would spoil a key that moves to a header of its own.
  const leftAuthorization = isAuthorization(draft[HEADER]) && !(SCHEME in changes);
  // Only Authorization needs an empty scheme written out.
  if (leftAuthorization || changes[SCHEME] === "") delete merged[SCHEME];
  return merged;
}

function isAuthorization(header: unknown): boolean {
  return String(header).toLowerCase() === "authorization";
}

/** Fills in the usual value of each key that is needed and has never been set. */
export function withDefaults(kind: EntryKind, given: Draft): Draft {
  const draft: Record<string, unknown> = {
    [AUTH_TYPE]: kind === "route" ? "header" : "password",
    [SOURCE]: "keyring",
    ...given,
  };
  const fill = (key: string, value: unknown): unknown => key in draft || (draft[key] = value);
  if (draft[AUTH_TYPE] === "header") {
    fill(HEADER, "Authorization");
    if (isAuthorization(draft[HEADER])) fill(SCHEME, "Bearer");
  }
  if (draft[SOURCE] === "keyring") fill("auth.secret.account", draft.name);
  if (draft["auth.client_secret.source"] === "keyring") fill("auth.client_secret.account", `${draft.name}-client`);
  return draft;
}
