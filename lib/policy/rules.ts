// The one matcher for the operations of every protocol.

import { oncePerObject } from "../base/memo.ts";
import { VERDICTS } from "../config/keys/rules.ts";
import type { RouteRules, Verdict } from "../config/types/route.ts";
import { type Operation, Unreadable } from "../operations/reading.ts";
import { compileGlob, type Glob } from "./glob.ts";
import { pathReadings, patternReadings, withNpmSpelling } from "./path_rule.ts";

/** The verdict on one operation. */
export interface Ruling {
  readonly operation: Operation;
  readonly verdict: Verdict;
  /** The `deny` or `ask` pattern that it fits. Undefined if it is allowed, or if `default` decided. */
  readonly pattern?: string;
}

/** The verdict on a request: the strictest of those on its operations. */
export interface Judgement {
  readonly verdict: Verdict;
  /** The operations that have this verdict. */
  readonly rulings: readonly Ruling[];
}

interface Pattern {
  readonly text: string;
  /** One for each reading of it, the strictest first. */
  readonly globs: readonly Glob[];
}

const compile = oncePerObject(({ protocol = "http", allow = [], ask = [], deny = [] }: RouteRules) => {
  const readings = protocol === "http" || protocol === "aws" ? patternReadings : (text: string) => [text];
  const exact = (text: string): Pattern => ({ text, globs: readings(text).map(compileGlob) });
  const folded = (text: string): Pattern => ({ text, globs: readings(text).map(foldCase).map(compileGlob) });
  return { allow: allow.flatMap(withNpmSpelling).map(exact), ask: ask.map(folded), deny: deny.map(folded) };
});

/** Judges a request by its operations. It is pure. Throws `Unreadable` for a path that has no certain meaning. */
export function judge(rules: RouteRules, operations: readonly Operation[]): Judgement {
  const all = operations.map((operation): Ruling => {
    const ruling = ruleOn(rules, operation);
    return ruling.verdict === "ask" && rules.always?.includes(operation.name)
      ? { operation, verdict: "allow" }
      : ruling;
  });
  const verdict = VERDICTS.find((verdict) => all.some((ruling) => ruling.verdict === verdict)) ?? "allow";
  return { verdict, rulings: all.filter((ruling) => ruling.verdict === verdict) };
}

function ruleOn(rules: RouteRules, operation: Operation): Ruling {
  const { allow, ask, deny } = compile(rules);
  const readings = readingsOf(operation);
  if (deny.length + ask.length > 0) {
    const spellings = spellingsOf(readings, operation);
    const fits = ({ globs }: Pattern): boolean => globs.some((glob) => spellings.some(glob));
    const denied = deny.find(fits);
    if (denied) return { operation, verdict: "deny", pattern: denied.text };
    const asked = ask.find(fits);
    if (asked) return { operation, verdict: "ask", pattern: asked.text };
  }
  const allowed = readings.every((reading, index) =>
    allow.some(({ globs }) => index === 0 ? globs[0]!(reading) : globs.some((glob) => glob(reading)))
  );
  return { operation, verdict: allowed ? "allow" : rules.default ?? "deny" };
}

function readingsOf({ name, path }: Operation): readonly string[] {
  if (path === undefined) return [name];
  const readings = pathReadings(path);
  if (!readings) throw new Unreadable("servers could read its path in different ways", "Send it in its plain form.");
  const words = name.slice(0, -path.length);
  return readings.map((reading) => words + reading);
}

/** What lenient servers take for the same operation. Rails, for one, serves `/keys` at `/keys/` and at `/keys.json`. */
function spellingsOf(readings: readonly string[], { path }: Operation): string[] {
  const spellings: string[] = [];
  for (const reading of readings) {
    const name = foldCase(reading).trimEnd();
    const bare = path !== undefined && name.endsWith("/") ? name.slice(0, -1) : name;
    spellings.push(bare);
    if (path === undefined) continue;
    spellings.push(`${bare}/`);
    const dot = bare.lastIndexOf(".");
    if (dot > bare.lastIndexOf("/")) spellings.push(bare.slice(0, dot), `${bare.slice(0, dot)}/`);
  }
  return spellings;
}

/** Going by way of capitals also folds letters such as the long s and the dotless i. */
function foldCase(text: string): string {
  return text.toUpperCase().toLowerCase();
}
