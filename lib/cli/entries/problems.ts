// What is wrong with a draft, with each place as a dotted path.

import { CordonError } from "../../base/errors.ts";
import { ConfigError, type ConfigProblem, type RawTable } from "../../config/schema.ts";
import { validateConfig } from "../../config/validate.ts";
import { UsageError } from "../command.ts";
import { type Draft, toEntry } from "./draft.ts";
import { type EntryKind, fieldAt } from "./fields.ts";
import { portProblems } from "./ports.ts";
import { takenNames } from "./store.ts";

/** What is wrong with a draft by itself, or beside the config's `tls`. */
export function problemsOf(
  kind: EntryKind,
  draft: Draft,
  tls: unknown = { ca_cert_path: "cert", ca_key_path: "key" },
): ConfigProblem[] {
  // Just enough around the entry that only its own faults show.
  const entry = { ...kind === "route" ? { match: {} } : {}, ...toEntry(kind, draft) };
  try {
    validateConfig({ listen: draft.port === 1 ? 2 : 1, tls, [`${kind}s`]: [entry] }, "/cordon.toml");
    return [];
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return error.problems.map((problem) => ({ ...problem, place: problem.place.replace(/^\w+\[0\]\.|\[\d+\]$/g, "") }));
  }
}

/** The config that a draft is to join, and the entry that it replaces. */
export interface Surroundings {
  readonly data: RawTable;
  readonly replaces?: Draft;
}

/** `problemsOf`, and clashes with the rest of the config and with ports in use. */
export function problemsAmong(kind: EntryKind, draft: Draft, { data, replaces }: Surroundings): ConfigProblem[] {
  const problems = problemsOf(kind, draft, data.tls ?? {});
  if (draft.name !== replaces?.name && takenNames(data).includes(draft.name)) {
    problems.push({ place: "name", message: `"${draft.name}" is taken`, fix: "Pick another name." });
  }
  if (typeof draft.port === "number" && draft.port !== Number(replaces?.port)) {
    problems.push(...portProblems(draft.port, data));
  }
  return problems;
}

/** The problems that `check` gives, or the one that it throws. */
export function problemsOrError(place: string, check: () => ConfigProblem[]): ConfigProblem[] {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof CordonError)) throw error;
    return [{ place, message: error.message, fix: error.fix ?? "" }];
  }
}

export function isIncomplete(problems: readonly ConfigProblem[]): boolean {
  return problems.some(({ message }) => /^is (?:missing|required)/.test(message));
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
