import { patternsFor } from "../../config/authority.ts";
import type { Verdict } from "../../config/types/route.ts";
import { decide, type Policy } from "../decide.ts";
import { judge } from "../rules.ts";
import type { Subject } from "./question.ts";

/** What a new config makes of a question that was raised under an earlier one. */
export function verdictOn(policy: Policy, { host, port, route, operations, exact }: Subject): Verdict {
  if (route === null) {
    const { action } = decide(policy, { authority: { host, port }, tokenStatus: "open", what: "tunnel" });
    return action === "deny" || action === "ask" ? action : "allow";
  }
  const routes = patternsFor(host).flatMap((pattern) => policy.routes.get(pattern) ?? []);
  const rules = routes.find((named) => named.route.name === route)?.route.rules;
  if (!rules) return "allow";
  // The names alone will do: this only tidies the list, and each request is judged in full when it comes again.
  return exact ? judge(rules, operations.map((name) => ({ name }))).verdict : "ask";
}
