// What a client is told when rules refuse its request. An agent that hears what is allowed stops trying what is not.

import { printable } from "../base/log.ts";
import type { Route } from "../config/types/route.ts";
import { type Operation, TooLarge, type Unreadable } from "../operations/reading.ts";
import { Refusal } from "./refusal.ts";
import type { Ruling } from "./rules.ts";

const MAX_NAME = 300;
const MAX_LISTED = 12;

/** The refusal of the operations in `rulings`. `nameOf` gives a name as it may be written down. */
export function deniedByRules(
  { name: route, rules: { allow = [], ask = [], default: rest } = {} }: Route,
  rulings: readonly Ruling[],
  nameOf: (operation: Operation) => string,
): Refusal {
  const { operation, pattern } = rulings[0]!;
  const name = printable(nameOf(operation).slice(0, MAX_NAME).toWellFormed());
  const others = rulings.length > 1 ? ` (and ${rulings.length - 1} more)` : "";
  const rule = pattern === undefined ? "" : `, by the rule deny "${pattern}"`;
  const allowed = rest === "allow" ? "whatever no rule names" : listed(allow, name);
  const asked = rest === "ask" ? "whatever no rule names" : listed(ask, name);
  const fix = [
    allowed ? `Allowed${pattern === undefined ? "" : " unless denied"}: ${allowed}.` : "No rule allows anything.",
    ...asked ? [`With the user's permission: ${asked}.`] : [],
    "Only the user can change the rules.",
  ];
  return new Refusal("denied", `route ${route} does not allow ${name}${others}${rule}`, fix.join(" "));
}

export function unreadableByRules({ name, rules }: Route, error: Unreadable): Refusal {
  const message = `the ${rules?.protocol ?? "http"} rules of route ${name} cannot judge this request: ${error.message}`;
  return new Refusal(error instanceof TooLarge ? "body_too_large" : "denied", message, error.fix!);
}

/** Of many patterns, those that begin most like the refused name. */
function listed(patterns: readonly string[], name: string): string {
  if (patterns.length <= MAX_LISTED) return patterns.join(", ");
  const likeness = (pattern: string): number => [...`${pattern}\0`].findIndex((char, index) => char !== name[index]);
  const nearest = patterns.toSorted((a, b) => likeness(b) - likeness(a)).slice(0, MAX_LISTED);
  return `${nearest.join(", ")} and ${patterns.length - MAX_LISTED} more`;
}
