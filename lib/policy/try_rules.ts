// For `route test`: what a route's rules make of a request that is all at hand.

import type { Route, RouteRules, Verdict } from "../config/types/route.ts";
import { readerFor } from "../operations/readers.ts";
import { readWhole, type RequestHead, Unreadable } from "../operations/reading.ts";
import type { Refusal } from "./refusal.ts";
import { deniedByRules, unreadableByRules } from "./rule_refusal.ts";
import { judge } from "./rules.ts";

export interface Trial {
  readonly verdict: Verdict;
  /** Undefined if the request cannot be read. */
  readonly operations?: readonly string[];
  /** One for each operation. */
  readonly verdicts?: readonly Verdict[];
  readonly refusal?: Refusal;
}

export async function tryRules(
  route: Route,
  rules: RouteRules,
  request: RequestHead,
  body: Uint8Array,
): Promise<Trial> {
  try {
    const { operations } = readWhole(await readerFor(rules.protocol), request, body);
    const { verdict, rulings } = judge(rules, operations);
    return {
      verdict,
      operations: operations.map(({ name }) => name),
      verdicts: operations.map((operation) => judge(rules, [operation]).verdict),
      refusal: verdict === "deny" ? deniedByRules(route, rulings, ({ name }) => name) : undefined,
    };
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    return { verdict: "deny", refusal: unreadableByRules(route, error) };
  }
}
