// The flags of the commands that add, edit and remove routes and listeners.

import { type EntryKind, FIELDS } from "../../project/entries/fields.ts";
import type { Flag } from "../command.ts";

const EXTRA: Flag = { value: "N", help: "Act on the route's Nth extra credential, counting from 1" };

/** The flags that pick one of an entry's secrets. */
export const SECRET_FLAGS: Readonly<Record<string, Flag>> = {
  extra: EXTRA,
  "client-secret": { help: "Act on the OAuth client secret that goes with a refresh token" },
};

/** The flags of the commands that write a preset's routes. */
export const LIMIT_FLAGS: Readonly<Record<string, Flag>> = {
  limited: { help: "Add the preset's rules: deny making keys, and ask before publishing, deleting or paying" },
  repo: {
    value: "OWNER/NAME",
    repeats: true,
    help: "For github and gitlab: add rules that keep the key to this repository",
  },
  "no-limited": { help: "Do not offer those rules" },
};

export const REMOVE_RULE: Readonly<Record<string, Flag>> = {
  "remove-rule": { value: "OPERATION", repeats: true, help: "Rules: take this pattern out of any list that has it" },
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
