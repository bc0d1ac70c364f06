// What is wrong with a draft, with each place as a dotted path.

import { CordonError, messageOf } from "../../base/errors.ts";
import { ConfigError, type ConfigProblem, type RawTable } from "../../config/schema.ts";
import { validateConfig } from "../../config/validate.ts";
import { requireFreePort } from "../../net/listen.ts";
import { type Draft, toEntry } from "./draft.ts";
import { rawEntries, takenNames } from "./entries.ts";
import type { EntryKind } from "./fields.ts";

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

/** What keeps a new listener off a port: its own config, or a program that listens there now. */
function portProblems(port: number, data: RawTable): ConfigProblem[] {
  const problem = (message: string): ConfigProblem[] => [{ place: "port", message, fix: "Pick another." }];
  if (port < 1 || port > 65535) return [];
  if (port === Number(data.listen)) return problem(`port ${port} is the proxy's own`);
  const owner = rawEntries(data, "listener").find((listener) => Number(listener.port) === port);
  if (owner) return problem(`port ${port} belongs to listener ${owner.name}`);
  try {
    requireFreePort(port);
    return [];
  } catch (error) {
    return problem(messageOf(error));
  }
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
