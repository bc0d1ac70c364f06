// The answer "always", as a change of the config.

import { CordonError } from "../base/errors.ts";
import { basename } from "../base/paths.ts";
import { patternsFor } from "../config/authority.ts";
import { editConfig } from "../config/edit.ts";
import { isYaml } from "../config/load.ts";
import type { RawTable } from "../config/schema.ts";
import type { Subject } from "../policy/asking/question.ts";
import { notShownInFull } from "../policy/asking/questions.ts";
import { saveEdit } from "./edit.ts";
import type { Project } from "./project.ts";

/** What to add to which list of the config. */
export interface Addition {
  /** Undefined for `egress.allow`. Otherwise the list is this route's `rules.always`. */
  readonly route?: { readonly name: string; readonly host: string };
  readonly entries: readonly string[];
}

/**
 * The addition that ends a question for good. Operations go to `always`, not to `allow`: an `ask` pattern would outrank
 * them there, and a `*` in a name would become a wildcard.
 */
export function additionFor({ instance, config }: Project, subject: Subject): Addition {
  if (subject.route === null) return { entries: [subject.host] };
  if (!subject.exact) throw notShownInFull();
  const route = config.routes.find(({ name }) => name === subject.route);
  if (!route?.rules || !patternsFor(subject.host).includes(route.match.host)) {
    const message = `route ${subject.route} in ${instance.configPath} is no longer the one that asked`;
    throw new CordonError(message, "Run `cordon reload`, and send the request again.");
  }
  return { route: { name: route.name, host: route.match.host }, entries: subject.operations };
}

/** The name of the list that an addition goes to. */
export function listOf({ route }: Addition): string {
  return route ? `rules.always of route ${route.name}` : "egress.allow";
}

/** Writes an addition. A config that was approved stays so. */
export async function saveAddition({ instance }: Project, addition: Addition): Promise<void> {
  const { route, entries } = addition;
  if (isYaml(instance.configPath)) {
    throw new CordonError(
      `${instance.configPath} is YAML, which Cordon reads but does not edit`,
      `Add ${entries.map((entry) => JSON.stringify(entry)).join(", ")} to ${listOf(addition)}, and reload.`,
    );
  }
  const change = (data: RawTable): void => {
    const table = route
      ? (data.routes as RawTable[] | undefined)?.find(({ name }) => name === route.name)?.rules
      : data.egress ??= {};
    if (!table) throw new CordonError(`${instance.configPath} has just changed`, "Try again.");
    append(table as RawTable, route ? "always" : "allow", entries);
  };
  // A worktree shares its main checkout's proxy only while their configs are the same, so its copy follows.
  const copy = instance.worktree && `${instance.worktree}/${basename(instance.configPath)}`;
  await saveEdit(instance, change, (changes) => copy && editConfig(changes, copy, change));
}

function append(table: RawTable, key: string, entries: readonly string[]): void {
  const listed = (table[key] ?? []) as string[];
  table[key] = [...listed, ...new Set(entries).difference(new Set(listed))];
}
