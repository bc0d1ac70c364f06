// The one matcher for the operations of every protocol.

import { oncePerObject } from "../base/memo.ts";
import { namesRequests, VERDICTS } from "../config/keys/rules.ts";
import type { RouteRules, Verdict } from "../config/types/route.ts";
import { type Operation, Unreadable } from "../operations/reading.ts";
import { compileGlobs } from "./glob.ts";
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

const compile = oncePerObject(({ protocol = "http", allow = [], ask = [], deny = [] }: RouteRules) => {
  const readings = namesRequests(protocol) || protocol === "aws" ? patternReadings : (text: string) => [text];
  const allowed = allow.flatMap(withNpmSpelling).map(readings);
  const limits = [{ verdict: "deny", patterns: deny }, { verdict: "ask", patterns: ask }] as const;
  const folded = (text: string): string[] => readings(text).map(foldCase);
  return {
    allowsStrictly: compileGlobs(allowed.map(([strictest]) => strictest!)),
    allows: compileGlobs(allowed.flat()),
    isLimited: compileGlobs([...deny, ...ask].flatMap(folded)),
    limits: limits.flatMap(({ verdict, patterns }) =>
      patterns.map((pattern) => ({ verdict, pattern, fits: compileGlobs(folded(pattern)) }))
    ),
  };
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
  const { allowsStrictly, allows, isLimited, limits } = compile(rules);
  const readings = readingsOf(operation);
  const spellings = limits.length > 0 ? spellingsOf(readings, operation) : [];
  if (spellings.some(isLimited)) {
    const { verdict, pattern } = limits.find(({ fits }) => spellings.some(fits))!;
    return { operation, verdict, pattern };
  }
  const allowed = readings.every((reading, index) => index === 0 ? allowsStrictly(reading) : allows(reading));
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
