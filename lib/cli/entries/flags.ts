// From the text of flags and answers to a draft's keys.

import { absolute } from "../../base/paths.ts";
import type { KeyField } from "../../config/key.ts";
import { type Input, UsageError } from "../command.ts";
import type { Draft } from "./draft.ts";
import { type EntryKind, fieldAt, FIELDS, OLDER_AUTH_TYPES } from "./fields.ts";
import { isOpReference, opReferenceKeys } from "./op_reference.ts";

/** What a field's flags or its answer set: its own key, or all those of a pasted 1Password reference. */
export function keysFrom(field: KeyField, texts: readonly string[]): Draft {
  const [, secret] = /^(.*secret)\.(?:vault|item|field)$/.exec(field.key) ?? [];
  return secret && isOpReference(texts[0]!)
    ? opReferenceKeys(secret, texts[0]!)
    : { [field.key]: valueFrom(field, texts) };
}

function valueFrom({ key, value: label, list }: KeyField, texts: readonly string[]): unknown {
  const [text = ""] = texts;
  // gh keeps its token under an empty account, and an empty scheme sends the bare key.
  if (text === "" && texts.length <= 1) return /secret\.account$|\.scheme$/.test(key) ? "" : undefined;
  if (label === "PORT") return /^\d+$/.test(text) ? Number(text) : text;
  // A path in the config would start from the config's folder, and the user meant the working one.
  const isPath = label === "PATH" || (key.endsWith(".argv") && text.includes("/"));
  const first = isPath && !text.startsWith("~") ? absolute(text) : text;
  if (!list) return first;
  const { separator } = list;
  const items = texts.with(0, first).flatMap((item) => separator ? item.split(separator).filter(Boolean) : item);
  const pairs = items.map((item) => item.split("="));
  return label?.includes("=") && pairs.every(({ length }) => length === 2) ? Object.fromEntries(pairs) : items;
}

/**
 * What the flags set. An auth type or source that is not named is the first that has all of the flags, unless that of
 * the `current` entry does.
 */
export function draftFromFlags(kind: EntryKind, input: Input, current: Draft = {}): Draft {
  const draft: Record<string, unknown> = {};
  const limited: KeyField[] = [];
  for (const field of FIELDS[kind]) {
    const { flag, key } = field;
    if (input.has(flag) && input.has(`no-${flag}`)) {
      throw new UsageError(`--${flag} and --no-${flag} conflict`, "Give one.");
    }
    if (input.has(`no-${flag}`)) draft[key] = false;
    if (!input.has(flag)) continue;
    Object.assign(draft, field.value ? keysFrom(field, input.values(flag)) : { [key]: true });
    if (draft[key] !== undefined && !(flag === "scheme" && draft[key] === "")) limited.push(field);
  }
  if (input.has("op")) {
    Object.assign(draft, opReferenceKeys("auth.secret", input.value("op")!));
    limited.push({ ...fieldAt(kind, "auth.secret.vault")!, flag: "op" });
  }

  const possible = new Map<string, readonly string[]>();
  for (const field of limited) {
    for (let { only } = field; only; only = fieldAt(kind, only.key)!.only) {
      const { key, values } = only;
      const sofar = possible.get(key) ?? (draft[key] === undefined ? values : [String(draft[key])]);
      possible.set(key, sofar.filter((value) => values.includes(value)));
      if (possible.get(key)!.length > 0) continue;
      throw new UsageError(`--${field.flag} does not go with ${sofar[0]}`, `It is for ${values.join(" and ")}.`);
    }
  }
  for (const [key, values] of possible) {
    draft[key] = values.find((value) => value === current[key] && !OLDER_AUTH_TYPES.includes(value)) ?? values[0];
  }
  return draft;
}
