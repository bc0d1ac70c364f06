import { rateLimitsOf, VERDICTS } from "../../config/keys/rules.ts";
import type { Route, RouteRules } from "../../config/types/route.ts";

type Limits = Pick<Route, "rules" | "rate_limit">;

/**
 * How a route's new rules and rate limits may let through more than its old ones. Patterns are compared as text, so
 * one that is reworded counts as loosened too.
 */
export function loosenings(before: Limits, after: Limits): string[] {
  return [...before.rules ? looserRules(before.rules, after.rules) : [], ...looserRates(before, after)];
}

function looserRules(before: RouteRules, after: RouteRules | undefined): string[] {
  if (!after) return ["no longer has rules, so everything is allowed"];
  const { protocol: oldProtocol = "http", default: oldDefault = "deny" } = before;
  const { protocol = "http", default: rest = "deny" } = after;
  const only = (list: readonly string[] = [], ...others: (readonly string[] | undefined)[]): string[] =>
    list.filter((pattern) => !others.some((other) => other?.includes(pattern))).map((text) => JSON.stringify(text));
  return [
    ...protocol === oldProtocol ? [] : [`reads requests as ${protocol}, not ${oldProtocol}`],
    ...VERDICTS.indexOf(rest) > VERDICTS.indexOf(oldDefault) ? [`has default ${rest}, not ${oldDefault}`] : [],
    ...only(before.deny, after.deny).map((pattern) => `no longer denies ${pattern}`),
    ...only(before.ask, after.ask, after.deny).map((pattern) => `no longer asks about ${pattern}`),
    ...only(oldDefault === "deny" ? after.ask : [], before.ask, before.allow, before.deny)
      .map((pattern) => `now asks about ${pattern}, where the default denied it`),
    ...only(after.allow, before.allow).map((pattern) => `now allows ${pattern}`),
    ...only(after.always, before.always).map((name) => `now allows ${name} without asking`),
  ];
}

/** An old limit still holds if a new one keeps every span of that length to its count. */
function looserRates(before: Limits, after: Limits): string[] {
  const limits = rateLimitsOf(after);
  const now = limits.map(({ text }) => text).join(", ") || "no limit";
  return rateLimitsOf(before)
    .filter((old) => !limits.some(({ count, spanMs }) => count * Math.ceil(old.spanMs / spanMs) <= old.count))
    .map(({ text }) => `is no longer limited to ${text}, but has ${now}`);
}
