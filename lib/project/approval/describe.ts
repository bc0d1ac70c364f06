import { printable } from "../../base/log.ts";
import { isTable } from "../../config/schema.ts";
import type { SecretRef } from "../../config/types/secret_ref.ts";
import { describeSecret } from "../../secrets/sources/sources.ts";
import type { Change } from "./changes.ts";
import { loosenings } from "./loosening.ts";

/** Changes as lines for a person to judge, with what could cost them a secret first. */
export function describeChanges(changes: readonly Change[]): string[] {
  const ranked = (rank: number): string[] =>
    changes.filter((change) => rankOf(change) === rank).flatMap(describeChange);
  return Object.entries({
    "Commands that Cordon runs": ranked(0),
    "Rules that are loosened": changes.flatMap(describeLoosening),
    "Where secrets go": ranked(1),
    "Other settings": ranked(2),
  }).flatMap(([heading, lines]) =>
    lines.length > 0 ? [`${heading}:`, ...lines.map((line) => `  ${printable(line)}`)] : []
  );
}

function describeLoosening({ subject, before, after }: Change): string[] {
  if (!subject.startsWith("route ") || !isTable(before)) return [];
  // Its requests may now fall to another route, such as the same one under a new name.
  if (!isTable(after)) {
    return before.rules || before.rate_limit ? [`${subject} is removed, and its limits with it`] : [];
  }
  return loosenings(before, after).map((how) => `${subject} ${how}`);
}

function rankOf({ before, after, keys }: Change): number {
  if (keys.some(({ key, after }) => after !== undefined && /(?:^|\.)argv$|^providers\[\d+\]\.path$/.test(key))) {
    return 0;
  }
  return secretsIn(after ?? before).length > 0 ? 1 : 2;
}

function describeChange({ subject, before, after, keys }: Change): string[] {
  if (after === undefined) return [`${subject} (removed)`];
  const secrets = secretsIn(after).map(describeSecret).join(", ");
  const binding = secrets && `: sends ${secrets} to ${destinationsOf(after).join(", ")}`;
  const line = (sign: string, key: string, value: string | undefined): string[] =>
    value === undefined ? [] : [`  ${sign} ${key && `${key} = `}${value}`];
  return [
    `${subject} (${before === undefined ? "new" : "changed"})${binding}`,
    ...keys.flatMap(({ key, before, after }) => [...line("-", key, before), ...line("+", key, after)]),
  ];
}

function secretsIn(value: unknown): SecretRef[] {
  if (isTable(value) && "source" in value && !isTable(value.source)) return [value as SecretRef];
  return membersOf(value).flatMap(([key, member]) => isUsersTable(key) ? [] : secretsIn(member));
}

function destinationsOf(value: unknown): string[] {
  return membersOf(value).flatMap(([key, member]) =>
    /^(?:host|upstream|url|\w+_url)$/.test(key) && typeof member === "string"
      ? [member]
      : isUsersTable(key)
      ? []
      : destinationsOf(member)
  );
}

/** Whether the user names the keys of this table, so that `source` or `host` means nothing there. */
function isUsersTable(key: string): boolean {
  return key === "permissions" || key === "token_params";
}

function membersOf(value: unknown): [string, unknown][] {
  return typeof value === "object" && value !== null ? Object.entries(value) : [];
}
