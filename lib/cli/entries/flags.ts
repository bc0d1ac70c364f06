// From the text of flags and answers to a draft's keys.

import { CordonError, UsageError } from "../../base/errors.ts";
import { absolute } from "../../base/paths.ts";
import type { KeyField } from "../../config/key.ts";
import type { ConfigProblem, RawTable } from "../../config/schema.ts";
import { takenNames } from "../../project/entries/entries.ts";
import { problemsOf } from "../../project/entries/problems.ts";
import type { Input } from "../command.ts";
import type { Draft } from "../../project/entries/draft.ts";
import { type EntryKind, fieldAt, FIELDS, OLDER_AUTH_TYPES } from "../../project/entries/fields.ts";
import { isOpReference, opReferenceKeys } from "../../project/entries/op_reference.ts";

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
  const pairs = items.map((item) => item.split(/=(.*)/s, 2));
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

/** The index of the extra credential that --extra names, if it is given. It may be up to `most`, counting from 1. */
export function extraIndex(input: Input, most: number): number | undefined {
  const number = input.number("extra");
  if (number === undefined) return undefined;
  if (Number.isInteger(number) && number >= 1 && number <= most) return number - 1;
  throw new UsageError(
    `${input.args[0]} has no extra credential ${number}`,
    most === 0 ? "Add one with `cordon route edit NAME --extra 1`." : `Give --extra a number from 1 to ${most}.`,
  );
}

/** Throws if there are problems, naming the flags at fault. */
export function requireNone(kind: EntryKind, problems: readonly ConfigProblem[]): void {
  const lines = problems.map(({ place, message, fix }) => {
    const flag = fieldAt(kind, place)?.flag;
    return `\n  ${flag ? `--${flag}` : place} ${message}${message === "is missing" ? "" : `. ${fix}`}`;
  });
  if (lines.length > 0) {
    throw new UsageError(
      `the ${kind} is not valid:${[...new Set(lines)].join("")}`,
      `See \`cordon ${kind} add --help\`.`,
    );
  }
}

/** Throws for a new entry that is not valid, or whose name is taken. */
export function requireAddable(kind: EntryKind, draft: Draft, data: RawTable): void {
  requireNone(kind, problemsOf(kind, draft));
  if (!takenNames(data).includes(draft.name)) return;
  throw new CordonError(
    `the name "${draft.name}" is taken`,
    `Pick another with --name, or use \`cordon ${kind} edit\`.`,
  );
}
