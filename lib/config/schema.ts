import { CordonError } from "../base/errors.ts";
import { suggest } from "../base/suggest.ts";

/** One thing wrong with a config. */
export interface ConfigProblem {
  /** A key's path, such as `routes[0].match.host`, or a line, such as `line 7`. */
  readonly place: string;
  /** What is wrong. */
  readonly message: string;
  /** How to mend it. */
  readonly fix: string;
}

/** A config that cannot be used, with everything that is wrong with it. */
export class ConfigError extends Error {
  /** Always `"ConfigError"`. */
  override name = "ConfigError";
  /** Every problem found. */
  readonly problems: readonly ConfigProblem[];

  /** Lists the problems of the named file in the message. */
  constructor(file: string, problems: readonly ConfigProblem[]) {
    const count = problems.length === 1 ? "1 problem" : `${problems.length} problems`;
    const lines = problems.map(({ place, message, fix }) => `\n  ${place}: ${message}\n    ${fix}`);
    super(`${file} has ${count}:${lines.join("")}`);
    this.problems = problems;
  }
}

/** Where a value stands, and where its problems go. */
export interface Place {
  readonly path: string;
  /** The folder that relative paths start from. */
  readonly folder: string;
  readonly problems: ConfigProblem[];
}

/**
 * Turns a raw value into a checked one, or throws a `CordonError`. Tables and lists note the problems of their
 * members and carry on, leaving holes, so a result is whole only if no problem was noted.
 */
export type Check<T> = (value: unknown, place: Place) => T;

export type RawTable = Record<string, unknown>;

export function isTable(value: unknown): value is RawTable {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);
}

/** The error for a value of the wrong kind. It names only the kind: the value may be a pasted secret. */
export function expected(what: string, value: unknown, fix: string = `Set it to ${what}.`): CordonError {
  if (value === undefined) return new CordonError("is missing", fix);
  const kind = Array.isArray(value) ? "list" : value instanceof Date ? "date" : isTable(value) ? "table" : typeof value;
  return new CordonError(`must be ${what}, not a ${kind}`, fix);
}

/** Notes a problem with a key of the table at `place`. */
export function report(place: Place, key: string, message: string, fix: string): void {
  place.problems.push({ place: below(place, key).path, message, fix });
}

function below(place: Place, key: string | number): Place {
  const step = typeof key === "number" ? `[${key}]` : place.path === "" ? key : `.${key}`;
  return { ...place, path: place.path + step };
}

/**
 * YAML gives null for a key whose entries are all commented out. That counts as absent only for these keys, whose
 * absence grants nothing: taking a blank `methods` for "any method" would lift a limit unseen.
 */
const MAY_BE_BLANK = new RegExp(
  String.raw`^(?:tls|secrets)\b|^(?:routes|listeners|audit|egress|egress\.allow\w*)$|` +
    String.raw`\.(?:placeholder_(?:env|prefix)|allow_http|redact|scheme|cache_ttl|service|decode)$`,
);

function member<T>(check: Check<T>, value: unknown, place: Place): T | undefined {
  try {
    if (value === null && !MAY_BE_BLANK.test(place.path)) {
      throw new CordonError("has nothing after it", "Give it a value, or remove the key to get its default.");
    }
    return check(value ?? undefined, place);
  } catch (error) {
    if (!(error instanceof CordonError)) throw error;
    place.problems.push({ place: place.path, message: error.message, fix: error.fix ?? "" });
    return undefined;
  }
}

/** A table with these keys and no others. */
export function table<T extends object>(checks: { [K in keyof T]-?: Check<T[K]> }): Check<T> {
  const known = Object.keys(checks);
  return (value, place) => {
    if (!isTable(value)) throw expected("a table", value, `Make it a table with the keys: ${known.join(", ")}.`);
    const result: RawTable = {};
    for (const key of Object.keys(value)) {
      if (!known.includes(key)) report(place, key, "is not a known key", suggest(key, known));
    }
    for (const [key, check] of Object.entries<Check<unknown>>(checks)) {
      const checked = member(check, value[key], below(place, key));
      if (checked !== undefined) result[key] = checked;
    }
    return result as T;
  };
}

/** A table whose `tag` key says which check applies to its other keys. */
export function variants<T>(tag: string, checks: Readonly<Record<string, Check<object>>>): Check<T> {
  const kinds = Object.keys(checks);
  return (value, place) => {
    if (!isTable(value)) throw expected("a table", value, `Make it a table with ${tag} = one of ${kinds.join(", ")}.`);
    const { [tag]: rawKind, ...rest } = value;
    const kind = member(oneOf(...kinds), rawKind, below(place, tag));
    return (kind === undefined ? {} : { [tag]: kind, ...checks[kind]!(rest, place) }) as T;
  };
}

export function list<T>(check: Check<T>): Check<readonly T[]> {
  return (value, place) => {
    if (!Array.isArray(value)) {
      const form = isTable(value) ? `Start each entry with [[${place.path}]].` : "Put it in square brackets.";
      throw expected("a list", value, value === undefined ? undefined : form);
    }
    return value.map((item, index) => member(check, item, below(place, index)) as T);
  };
}

export function nonEmptyList<T>(check: Check<T>): Check<readonly T[]> {
  return refine(list(check), (items) => {
    if (items.length === 0) throw new CordonError("is an empty list", "List at least one entry, or remove the key.");
    return items;
  });
}

export function optional<T>(check: Check<T>): Check<T | undefined> {
  return (value, place) => value === undefined ? undefined : check(value, place);
}

/** Checks `fallback` in place of a missing value. */
export function orElse<T>(check: Check<T>, fallback: unknown): Check<T> {
  return (value, place) => check(value ?? fallback, place);
}

export function refine<T, U>(check: Check<T>, further: (value: T, place: Place) => U): Check<U> {
  return (value, place) => further(check(value, place), place);
}

/** One of some lower-case words, in any letter case. */
export function oneOf<const T extends string>(...words: T[]): Check<T> {
  return (value) => {
    if (typeof value !== "string") throw expected(`one of ${words.join(", ")}`, value);
    const word = words.find((word) => word === value.trim().toLowerCase());
    if (word === undefined) throw new CordonError(`${JSON.stringify(value)} is not supported`, suggest(value, words));
    return word;
  };
}
