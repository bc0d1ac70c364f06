import { isWithin } from "../../base/links.ts";
import { accessAt, outerFirst, type Plan, type Rule } from "./plan.ts";

export type Hidden = Omit<Rule, "access" | "source">;

/** The plan with more paths hidden. Of what lies below one, only the files that Cordon's clients need stay in view. */
export function withHidden(plan: Plan, items: readonly Hidden[]): Plan {
  let { rules } = plan;
  for (const item of outerFirst(items)) {
    const isCovered = ({ path, access, mustHold }: Rule): boolean =>
      path === item.path || (isWithin(path, item.path) && !(access === "read" && mustHold));
    const own = accessAt(rules, item.path) === "none" ? undefined : { ...item, access: "none" as const };
    if (own) rules = [...rules.filter((rule) => !isCovered(rule)), own];
    else rules = rules.filter((rule) => rule.access === "none" || !isCovered(rule));
  }
  return { ...plan, rules: outerFirst(rules) };
}
