// A route or listener while it is being made or changed: its keys by their dotted paths.

import { absolute } from "../../base/paths.ts";
import type { KeyField } from "../../config/key.ts";
import { ConfigError, type ConfigProblem, isTable, type RawTable } from "../../config/schema.ts";
import { validateConfig } from "../../config/validate.ts";
import { type Input, UsageError } from "../command.ts";
import { AUTH_TYPE, type EntryKind, FIELDS, SOURCE } from "./fields.ts";

/** An undefined value unsets its key. */
export type Draft = Readonly<Record<string, unknown>>;

export function flatten(entry: RawTable, prefix: string = ""): Draft {
  return Object.fromEntries(
    Object.entries(entry).flatMap(([key, value]) =>
      isTable(value) ? Object.entries(flatten(value, `${prefix}${key}.`)) : [[prefix + key, value]]
    ),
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

/** A field's value from the text of its flags or its answer. */
export function valueFrom({ key, value: label, list }: KeyField, texts: readonly string[]): unknown {
  const [text = ""] = texts;
  // gh keeps its token under an empty account.
  if (text === "" && texts.length <= 1) return key === "auth.secret.account" ? "" : undefined;
  if (label === "PORT") return /^\d+$/.test(text) ? Number(text) : text;
  // A path in the config would start from the config's folder, and the user meant the working one.
  const isPath = label === "PATH" || (key === "auth.secret.argv" && text.includes("/"));
  const first = isPath && !text.startsWith("~") ? absolute(text) : text;
  return list ? texts.with(0, first).flatMap((item) => list.separator ? item.split(list.separator) : item) : first;
}

/** What the flags set. An auth type or source that is not named is taken from the flags that belong to it. */
export function draftFromFlags(kind: EntryKind, input: Input): Draft {
  const draft: Record<string, unknown> = {};
  for (const field of FIELDS[kind]) {
    const { flag, key, only } = field;
    if (input.has(flag) && input.has(`no-${flag}`)) {
      throw new UsageError(`--${flag} and --no-${flag} conflict`, "Give one.");
    }
    if (input.has(`no-${flag}`)) draft[key] = false;
    if (!input.has(flag)) continue;
    draft[key] = field.value ? valueFrom(field, input.values(flag)) : true;
    if (!only || draft[key] === undefined) continue;
    draft[only.key] ??= only.values[0];
    if (!applies(field, draft)) {
      throw new UsageError(`--${flag} does not go with ${draft[only.key]}`, `It is for ${only.values.join(" and ")}.`);
    }
  }
  return draft;
}

export function applies({ only }: KeyField, draft: Draft): boolean {
  return !only || only.values.includes(String(draft[only.key]).toLowerCase());
}

/** The draft with changes made, less the keys of an auth type or source that it no longer has. */
export function merge(kind: EntryKind, draft: Draft, changes: Draft): Draft {
  const merged = { ...draft, ...changes };
  for (const field of FIELDS[kind]) if (!applies(field, merged)) delete merged[field.key];
  // "Bearer" belongs to Authorization, and would spoil a key that moves to a header of its own.
  const header = changes["auth.header_name"];
  const leavesAuthorization = header !== undefined && isAuthorization(draft["auth.header_name"]) &&
    !isAuthorization(header);
  if (leavesAuthorization && !("auth.scheme" in changes)) delete merged["auth.scheme"];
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
    fill("auth.header_name", "Authorization");
    if (isAuthorization(draft["auth.header_name"])) fill("auth.scheme", "Bearer");
  }
  if (draft[SOURCE] === "keyring") fill("auth.secret.account", draft.name);
  return draft;
}

/** What is wrong with a draft by itself, with each place as a dotted path. */
export function problemsOf(kind: EntryKind, draft: Draft): ConfigProblem[] {
  // Just enough around the entry that only its own faults show.
  const tls = { ca_cert_path: "cert", ca_key_path: "key" };
  const entry = { ...kind === "route" ? { match: {} } : {}, ...toEntry(kind, draft) };
  try {
    validateConfig({ listen: draft.port === 1 ? 2 : 1, tls, [`${kind}s`]: [entry] }, "/cordon.toml");
    return [];
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return error.problems.map((problem) => ({ ...problem, place: problem.place.replace(/^\w+\[0\]\.|\[\d+\]$/g, "") }));
  }
}

/** Throws for a draft with problems, naming the flags at fault. */
export function requireValid(kind: EntryKind, draft: Draft): void {
  const lines = problemsOf(kind, draft).map(({ place, message, fix }) => {
    const flag = FIELDS[kind].find(({ key }) => key === place)?.flag;
    return `\n  ${flag ? `--${flag}` : place} ${message}${message === "is missing" ? "" : `. ${fix}`}`;
  });
  if (lines.length > 0) {
    throw new UsageError(`the ${kind} is not valid:${lines.join("")}`, `See \`cordon ${kind} add --help\`.`);
  }
}
