// Rules hold for one route. Another route with the same key may let a client do what they forbid.

import { namesRequests } from "../config/keys/rules.ts";
import { patternsFor } from "../config/authority.ts";
import { secretsOf } from "../config/entries.ts";
import { sameData } from "../config/toml_edit.ts";
import type { Route, RouteRules } from "../config/types/route.ts";
import { isSafe } from "../http/head.ts";
import { type Operation, operationOn } from "../operations/reading.ts";
import { compileGlob } from "../policy/glob.ts";
import { pathReadings } from "../policy/path_rule.ts";
import { judge } from "../policy/rules.ts";

/** Calls with which a forge's API writes a ref or a file. REPO and PROJECT stand for the repository. */
const WRITES = {
  github: ["PATCH /repos/REPO/git/refs/heads/main", "PUT /repos/REPO/contents/a", "mutation createCommitOnBranch"],
  gitlab: ["POST /api/v4/projects/PROJECT/repository/commits", "mutation commitCreate"],
};

/** What `other` allows, with the key of `ruled`, that undoes the rules of `ruled`. It tries examples, so it can miss. */
export function wayRound(ruled: Route, other: Route): string | undefined {
  const { rules } = ruled;
  if (!rules || ruled === other || !sharesKey(ruled, other)) return undefined;
  const isHttp = namesRequests(rules.protocol);
  const onSameHost = sharesHost(ruled, other);
  if (!other.rules && (!isHttp || !onSameHost)) {
    return other.match.methods?.every(isSafe) ? undefined : "with no rules";
  }
  const tried = [
    ...rules.protocol === "git" ? writesTo(ruled) : [],
    // A server may serve /graphql at /GraphQL too, which only the other route matches.
    ...onSameHost ? isHttp ? forbidden(ruled, rules) : ruled.match.paths?.map((path) => `POST ${path}`) ?? [] : [],
  ];
  const allowed = tried.map(exampleOf).find((operation) => allows(other, operation));
  return allowed && `for ${allowed.name}`;
}

function sharesKey(a: Route, b: Route): boolean {
  const [first, second] = [a.auth, b.auth];
  // AWS refuses a signature that is made for another service.
  if (first.type === "aws_sigv4" && second.type === "aws_sigv4") {
    if (!first.services.some((service) => second.services.includes(service))) return false;
  }
  return secretsOf(a).some(({ ref }) => secretsOf(b).some((other) => sameData(ref, other.ref)));
}

function sharesHost({ match: a }: Route, { match: b }: Route): boolean {
  return (patternsFor(a.host).includes(b.host) || patternsFor(b.host).includes(a.host)) &&
    (a.port ?? b.port) === (b.port ?? a.port);
}

function writesTo({ match: { host, paths = ["/a/b"] } }: Route): string[] {
  const repository = /^\/([^/]+\/[^/]+?)(?:\.git)?(?:\/|$)/.exec(paths[0]!)?.[1] ?? "a/b";
  return WRITES[host.includes("gitlab") ? "gitlab" : "github"]
    .map((call) => call.replace("REPO", repository).replace("PROJECT", repository.replace("/", "%2F")));
}

/** Patterns for what a route with http rules takes, and does not simply allow. */
function forbidden(route: Route, { deny = [], ask = [] }: RouteRules): string[] {
  return [...deny, ...ask, ...(route.match.paths ?? ["/**"]).map((path) => `DELETE ${path}`)]
    .filter((pattern) => matches(route, exampleOf(pattern)) && !allows(route, exampleOf(pattern)));
}

function exampleOf(pattern: string): Operation {
  const text = pattern.replace(/^\*\*$/, "* **").replace(/^\*+ /, "DELETE ").replace(/ \*\*/, " /x");
  const [, method, path] = /^(\S+) (\/.*)$/.exec(text.replace(/\*+/g, "x")) ?? [];
  return path ? operationOn(method!, path) : { name: text };
}

function allows(route: Route, operation: Operation): boolean {
  const { rules } = route;
  if (rules && !(operation.path ? namesRequests(rules.protocol) : rules.protocol === "graphql")) return false;
  if (operation.path && !pathReadings(operation.path)) return false;
  return matches(route, operation) && (!rules || judge(rules, [operation]).verdict === "allow");
}

function matches({ match: { methods, paths } }: Route, { name, path }: Operation): boolean {
  return !path ||
    ((methods?.includes(name.split(" ")[0]!) ?? true) && (paths?.some((glob) => compileGlob(glob)(path)) ?? true));
}
