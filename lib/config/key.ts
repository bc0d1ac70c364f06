// A config key is declared once, with its check and with the way that commands offer it.

import { type Check, oneOf, orElse, table, variants } from "./schema.ts";

/** How commands offer a key: as a flag, and perhaps as a wizard's question. */
export interface Offer {
  readonly flag: string;
  readonly help: string;
  /** What its value is called in the help. A key without one is true or false, and has a --no- flag too. */
  readonly value?: string;
  readonly choices?: readonly string[];
  /** The flag may repeat. If there is a separator, each value is split at it too. */
  readonly list?: { readonly separator?: RegExp };
  /** The wizard's question; none for a key that only has a flag. */
  readonly question?: string;
}

/** An offer, and the place of its key. */
export interface KeyField extends Offer {
  /** The path to the key, with dots between its steps. */
  readonly key: string;
  /** The auth types or secret sources that have this key, and the path of the key that names them. */
  readonly only?: { readonly key: string; readonly values: readonly string[] };
}

/** A single value or a table of them. */
export interface Key<T> {
  readonly check: Check<T>;
  /** With paths that start below this key; a single value's is empty. */
  readonly fields: readonly KeyField[];
}

export type Keys<T> = { readonly [Name in keyof T]-?: Key<T[Name]> };

/** A single value. Without an offer, it can be set only in the file. */
export function key<T>(check: Check<T>, offer?: Offer): Key<T> {
  return { check, fields: offer ? [{ ...offer, key: "" }] : [] };
}

/** One of some words, of which the first is the default. */
export function choiceKey<const T extends string>(choices: readonly T[], offer: Offer): Key<T> {
  return key(orElse(oneOf(...choices), choices[0]), { ...offer, choices });
}

/** A table with these keys and no others. */
export function tableKey<T extends object>(keys: Keys<T>): Key<T> {
  const entries = Object.entries<Key<unknown>>(keys);
  return {
    check: table<object>(Object.fromEntries(entries.map(([name, { check }]) => [name, check]))) as Check<T>,
    fields: entries.flatMap(([name, { fields }]) => fields.map((field) => placedUnder(name, field))),
  };
}

/** A table whose `tag` key names one of the `kinds`, each with keys of its own besides the `shared` ones. */
export function variantKey<T>(
  tag: string,
  offer: Offer,
  { kinds, shared }: { kinds: Readonly<Record<string, object>>; shared: object },
): Key<T> {
  const own = Object.entries(kinds).flatMap(([kind, keys]) =>
    tableKey<object>(keys).fields.map((field) => ({ kind, field }))
  );
  // Kinds that have a key in common share its flag.
  const merged = [...Map.groupBy(own, ({ field }) => field.flag).values()].map((uses): KeyField => ({
    ...uses[0]!.field,
    only: uses[0]!.field.only ?? { key: tag, values: uses.map(({ kind }) => kind) },
  }));
  const checks = Object.entries(kinds).map(([kind, keys]) => [kind, tableKey<object>({ ...keys, ...shared }).check]);
  return {
    check: variants<T>(tag, Object.fromEntries(checks)),
    fields: [{ ...offer, key: tag, choices: Object.keys(kinds) }, ...merged, ...tableKey<object>(shared).fields],
  };
}

function placedUnder(name: string, { key, only, ...offer }: KeyField): KeyField {
  return { ...offer, key: key ? `${name}.${key}` : name, only: only && { ...only, key: `${name}.${only.key}` } };
}
