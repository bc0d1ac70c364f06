import { CordonError } from "../../base/errors.ts";
import { type Key, key, tableKey } from "../key.ts";
import { type Check, expected, list, nonEmptyList, oneOf, optional, type Place, refine, report } from "../schema.ts";
import type { Protocol, Route, RouteRules, Verdict } from "../types/route.ts";
import * as is from "../values.ts";

/** The strictest first. */
export const VERDICTS: readonly Verdict[] = ["deny", "ask", "allow"];

const REQUEST = String.raw`[A-Z*_-]+ (?!.*\/\.\.?(?:\/|$))(?:\/|\*\*)[^?#]*`;

/** What a pattern must look like to fit any operation. A mistyped `deny` would otherwise stop nothing, unseen. */
const FORMS: Readonly<Record<Protocol, { readonly form: RegExp; readonly fix: string }>> = {
  http: {
    form: new RegExp(`^${REQUEST}$`),
    fix: 'Write a method in capitals and a path with no query, like "DELETE /repos/**" or "* /admin/**".',
  },
  git: {
    form: /^(?:fetch|merge|lfs (?:download|upload|\*+)|(?:push|delete|\*+) (?:refs\/(?:[^/\s]+\/|\S*\*\*)|\*\*)\S*)$/,
    fix:
      'Write "fetch", "merge", "lfs download", "lfs upload", or "push" or "delete" and a whole ref: "push refs/heads/main".',
  },
  graphql: {
    form: /^(?:query|mutation|subscription|\*+) [\w*]+$/,
    fix: 'Write "query", "mutation" or "subscription" and a root field, like "mutation delete*" or "query *".',
  },
  mcp: {
    form: /^(?:tools\/call \S.*|(?!tools\/call$)(?:[\w.*-]+(?:\/[\w.*-]+)+|\S*\*\*\S*))$/,
    fix: 'Write a tool\'s call, like "tools/call delete_*", or another method, like "resources/read".',
  },
  aws: {
    form: new RegExp(String.raw`^[\w*-]+ (?:[\w*]+|${REQUEST})$`),
    fix: 'Write a service and an action, like "rds Delete*", or for a REST service "s3 DELETE /bucket/**".',
  },
  gitlab: {
    form: new RegExp(`^${REQUEST}$`),
    fix: 'Write a method in capitals and a path, like "DELETE /api/v4/**", or "QUICK-ACTION /merge".',
  },
};

const PROTOCOLS = Object.keys(FORMS) as Protocol[];

/** Whether each of a protocol's operations is a method and a path. */
export function namesRequests(protocol: Protocol = "http"): boolean {
  return protocol === "http" || protocol === "gitlab";
}

function patterns(flag: Verdict, help: string): Key<readonly string[] | undefined> {
  return key(optional(list(refine(is.text, (text) => text.trim()))), { flag, value: "OPERATION", list: {}, help });
}

const rules = tableKey<RouteRules>({
  protocol: key(optional(oneOf(...PROTOCOLS)), {
    flag: "protocol",
    value: "NAME",
    choices: PROTOCOLS,
    help: "Rules: how operations are named; http unless given",
  }),
  allow: patterns("allow", "Rules: allow this, such as 'GET /**'"),
  ask: patterns("ask", "Rules: ask before this"),
  always: key(optional(list(is.text))),
  deny: patterns("deny", "Rules: refuse this"),
  default: key(optional(oneOf(...VERDICTS)), {
    flag: "default",
    value: "VERDICT",
    choices: VERDICTS,
    help: "Rules: what to do with other operations; deny unless given",
  }),
});

export const RULES: Key<RouteRules | undefined> = {
  fields: rules.fields,
  check: optional(refine(rules.check, checkPatterns)),
};

function checkPatterns(checked: RouteRules, place: Place): RouteRules {
  if (place.problems.some((problem) => problem.place === `${place.path}.protocol`)) return checked;
  const { protocol = "http" } = checked;
  const { form, fix } = FORMS[protocol];
  for (const verdict of VERDICTS) {
    checked[verdict]?.forEach((pattern, index) => {
      if (pattern === undefined || pattern === "**" || (form.test(pattern) && !pattern.includes("***"))) return;
      const other = PROTOCOLS.find((other) => other !== "aws" && FORMS[other].form.test(pattern));
      const hint = other && other !== protocol ? ` Or set protocol = "${other}".` : "";
      report(place, `${verdict}[${index}]`, `${JSON.stringify(pattern)} fits no ${protocol} operation`, fix + hint);
    });
  }
  return checked;
}

const limit: Check<string> = (value) => {
  const fix = 'Write a count from 1 up and s, m, h or d, like "60/m".';
  if (typeof value !== "string") throw expected("a rate", value, fix);
  const compact = value.toLowerCase().replaceAll(" ", "");
  if (!/^[1-9]\d{0,14}\/[smhd]$/.test(compact)) throw new CordonError(`${JSON.stringify(value)} is not a rate`, fix);
  return compact;
};

export const RATE_LIMIT: Key<Route["rate_limit"]> = key(
  optional((value, place) => Array.isArray(value) ? nonEmptyList(limit)(value, place) : limit(value, place)),
  { flag: "rate-limit", value: "LIST", list: { separator: /\s*,\s*/ }, help: "At most so many requests: 60/m,5000/d" },
);

/** A route's rate limits, each as written and as a count in a span of time. */
export function rateLimitsOf(
  { rate_limit = [] }: Pick<Route, "rate_limit">,
): { text: string; count: number; spanMs: number }[] {
  return [rate_limit].flat().map((text) => ({
    text,
    count: parseInt(text),
    spanMs: is.durationMs(`1${text.at(-1)}`),
  }));
}
