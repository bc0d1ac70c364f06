// The keys of a route or listener, as flags and as a wizard's questions.

import type { KeyField } from "../../config/key.ts";
import { LISTENER } from "../../config/keys/listener.ts";
import { ROUTE } from "../../config/keys/route.ts";
import type { Flag } from "../command.ts";

export type EntryKind = "route" | "listener";

export const AUTH_TYPE = "auth.type";
export const SOURCE = "auth.secret.source";
export const OLDER_AUTH_TYPES: readonly string[] = ["bearer", "api_key"];

export const FIELDS: Readonly<Record<EntryKind, readonly KeyField[]>> = {
  route: ROUTE.fields,
  listener: LISTENER.fields,
};

const EXTRA: Flag = { value: "N", help: "Act on the route's Nth extra credential, counting from 1" };

/** The flags that pick one of an entry's secrets. */
export const SECRET_FLAGS: Readonly<Record<string, Flag>> = {
  extra: EXTRA,
  "client-secret": { help: "Act on the OAuth client secret that goes with a refresh token" },
};

/** The flags that say which routes or credential an edit or a removal is for. */
export function targetFlags(kind: EntryKind): Record<string, Flag> {
  return kind === "route" ? { all: { help: "Act on the route's companions too" }, extra: EXTRA } : {};
}

export function entryFlags(kind: EntryKind): Record<string, Flag> {
  const flags = FIELDS[kind].flatMap(({ flag, help, value, choices, list }): [string, Flag][] => {
    if (!value) return [[flag, { help }], [`no-${flag}`, { help: `The opposite of --${flag}` }]];
    return [[flag, { help, value, complete: value === "PATH" ? "file" : choices, repeats: !!list, clears: true }]];
  });
  const op: Flag = { value: "REFERENCE", help: "1password: all of op://VAULT/ITEM/[SECTION/]FIELD" };
  return Object.fromEntries(flags.toSpliced(flags.findIndex(([flag]) => flag === "vault"), 0, ["op", op]));
}

export function fieldAt(kind: EntryKind, key: string): KeyField | undefined {
  return FIELDS[kind].find((field) => field.key === key);
}

/** The field that can mend a problem. For a problem with a whole table, it is the table's first. */
export function fieldFor(kind: EntryKind, place: string): KeyField | undefined {
  return fieldAt(kind, place) ?? FIELDS[kind].find(({ key }) => key.startsWith(`${place}.`));
}
