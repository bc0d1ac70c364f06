// What a sandbox shows, lets be written and lets be reached, worked out from facts alone. Linux and macOS each turn
// the same plan into their own terms.

import type { SandboxPort } from "../../daemon/control.ts";
import { isWithin, isWithinAny, type Link, linkWithin, type Traced } from "../../base/links.ts";
import type { Places } from "../survey/places.ts";

export type Access = "read" | "write" | "none";

/** A path, and why it matters. */
export interface Item extends Traced {
  readonly reason: string;
  /** What a hidden file seems to hold. */
  readonly standIn?: string;
  /** The run must end if this rule lapses. */
  readonly mustHold?: boolean;
  /** Git inside may have to change it. Such a file is left writable if it is tracked, and such a folder is copied. */
  readonly yieldsToGit?: boolean;
}

/** It holds for all below its path that has no rule of its own. */
export interface Rule extends Omit<Item, "links"> {
  readonly access: Access;
  /** What is shown at the path, if not the path itself. */
  readonly source?: string;
}

export interface Port extends SandboxPort {
  readonly name: string;
}

/** What passes from the facts into the plan unchanged. */
interface Settings {
  readonly places: Places;
  /** The proxy's comes first. */
  readonly ports: readonly Port[];
  /** The ports that routes name. */
  readonly routedPorts: readonly number[];
  readonly publish: readonly number[];
  readonly nested: boolean;
  /** The roots that clients should trust, with Cordon's CA among them. */
  readonly bundle: string | undefined;
}

export interface Facts extends Settings {
  /** The system's folders, and what Cordon itself needs inside. */
  readonly needed: readonly Item[];
  readonly toolchains: readonly Traced[];
  /** Not to be written, wherever they are. */
  readonly protect: readonly Item[];
  /** Not to be read, wherever they are. */
  readonly secrets: readonly Item[];
  /** Where other tools keep logins: hidden, unless the config names that very path. */
  readonly logins: readonly Traced[];
}

export interface Plan extends Settings {
  /** Outer paths come before inner ones. A path under no rule cannot be reached. */
  readonly rules: readonly Rule[];
  /** Links that lie in no visible folder, but lead to one. */
  readonly links: readonly Link[];
  /** Links to make in the kept folder. */
  readonly homeLinks?: readonly Link[];
  /** The program has no terminal and no input, and Cordon reads what it prints. */
  readonly captured?: boolean;
}

export function planSandbox({ needed, toolchains, protect, secrets, logins, ...settings }: Facts): Plan {
  const { home, project, repository, state, read, write, writable } = settings.places;
  const rules = new Map<string, Rule>();
  const links = new Map<string, Link>();
  const now = (path: string): Access => accessAt(rules.values(), path);
  const set = ({ links: _, ...item }: Item, access: Access): void => void rules.set(item.path, { ...item, access });
  const show = (item: Item, access: Access): void => {
    if (now(item.path) !== access) set(item, access);
    for (const link of item.links) links.set(link.path, link);
  };
  const hide = (item: Item): void => void (now(item.path) !== "none" && set(item, "none"));
  const folder = (path: string, reason: string): Item => ({ path, kind: "folder", links: [], reason });

  // These may nest either way: /usr may hold the home folder, which holds the CA's certificate. The inner one decides.
  const closed = [folder(home, "your home folder"), ...secrets.filter(({ kind }) => kind === "folder")];
  for (const item of outerFirst([...closed, ...needed])) {
    if (closed.includes(item)) hide(item);
    else if (item.kind !== "absent") show(item, "read");
  }

  const secretPaths = secrets.map(({ path }) => path);
  for (const traced of outerFirst(toolchains)) {
    const isWide = [home, project, "/tmp", "/run", ...secretPaths].some((path) => isWithin(path, traced.path));
    if (isWide || isWithinAny(traced.path, [...writable, ...secretPaths]) || linkWithin(traced, writable)) continue;
    show({ ...traced, reason: "a toolchain" }, "read");
  }

  set(folder(project, "the project"), "write");
  if (repository) show(folder(repository.common, "the project's repository"), "write");
  set(folder(`${state}/home`, "agents' history and package caches"), "write");
  const granted = [
    ...read.map((traced) => ({ ...traced, access: "read" as const })),
    ...write.map((traced) => ({ ...traced, access: "write" as const })),
  ];
  for (const { access, ...traced } of outerFirst(granted)) show({ ...traced, reason: `isolate.${access}` }, access);

  const isGranted = (path: string): boolean => granted.some((grant) => grant.path === path);
  for (const item of outerFirst(protect)) {
    if (now(item.path) === "write" && !writable.includes(item.path)) set(item, "read");
  }
  for (const traced of logins) {
    if (traced.kind !== "absent" && !isGranted(traced.path)) {
      hide({ ...traced, reason: "another tool's login", mustHold: true });
    }
  }
  for (const item of secrets) hide(item);

  return {
    ...settings,
    rules: outerFirst([...rules.values()]),
    links: [...links.values()].filter(({ path }) => now(path) === "none"),
  };
}

/** Whether the program gets a private copy of this protected folder, where the system can show one. */
export function isCopied({ kind, access, yieldsToGit }: Rule): boolean {
  return kind === "folder" && access === "read" && yieldsToGit === true;
}

/** The innermost rule over a path. */
export function ruleAt(rules: Iterable<Rule>, path: string): Rule | undefined {
  let found: Rule | undefined;
  for (const rule of rules) if (isWithin(path, rule.path) && rule.path.length > (found?.path.length ?? 0)) found = rule;
  return found;
}

export function accessAt(rules: Iterable<Rule>, path: string): Access {
  return ruleAt(rules, path)?.access ?? "none";
}

/** Where the file that the program sees at a path really is. */
export function sourceOf(rules: readonly Rule[], path: string): string {
  const rule = ruleAt(rules.filter(({ source }) => source), path);
  return rule ? rule.source + path.slice(rule.path.length) : path;
}

/** The writable folders above a protected path. Renaming one would carry the path out from under its rule. */
export function pinnedFolders(rules: readonly Rule[]): string[] {
  const above = rules.filter(({ access, source }) => access !== "write" || source)
    .flatMap(({ path }) => [...path.matchAll(/(?!^)\//g)].map(({ index }) => path.slice(0, index)));
  return [...new Set(above)].filter((path) => accessAt(rules, path) === "write");
}

export function outerFirst<T extends { readonly path: string }>(items: readonly T[]): T[] {
  return items.toSorted((a, b) => a.path < b.path ? -1 : Number(a.path > b.path));
}
