// The keys of a route or listener, as flags and as a wizard's questions.

import type { KeyField } from "../../config/key.ts";
import { LISTENER } from "../../config/keys/listener.ts";
import { ROUTE } from "../../config/keys/route.ts";
import type { Flag } from "../command.ts";

export type EntryKind = "route" | "listener";

export const AUTH_TYPE = "auth.type";
export const SOURCE = "auth.secret.source";

export const FIELDS: Readonly<Record<EntryKind, readonly KeyField[]>> = {
  route: ROUTE.fields,
  listener: LISTENER.fields,
};

export function entryFlags(kind: EntryKind): Record<string, Flag> {
  return Object.fromEntries(FIELDS[kind].flatMap(({ flag, help, value, choices, list }): [string, Flag][] => {
    if (!value) return [[flag, { help }], [`no-${flag}`, { help: `The opposite of --${flag}` }]];
    return [[flag, { help, value, complete: value === "PATH" ? "file" : choices, repeats: !!list, clears: true }]];
  }));
}
