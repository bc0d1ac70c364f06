// What the limits of the code hosts have in common: the key reaches only some repositories.

import { type RouteKeys, withLimits } from "./limits.ts";

/** The repositories that a key is kept to. */
export interface Repositories {
  /** Each as `OWNER/NAME`. */
  readonly names: readonly string[];
  /** Those of their default branches that are known. */
  readonly branches: readonly string[];
}

export interface CodeHost {
  /** The host in its remotes. */
  readonly host: string;
  /** The form of a repository's name. Nothing in it is special in a path or a pattern. */
  readonly name: RegExp;
  readonly summary: string;
  readonly apply: (repositories: Repositories, routes: readonly RouteKeys[]) => RouteKeys[];
}

/** A push to these asks in any repository, since a default branch is known only where there is a clone. */
export const USUAL_BRANCHES: readonly string[] = ["main", "master", "trunk", "develop", "gh-pages"];

/** A route that gives its key only to these paths, and lets other reads go on without it. */
export function keptTo(route: RouteKeys, paths: readonly string[]): RouteKeys {
  return { ...route, "match.paths": paths, otherwise: route.otherwise === "deny" ? "deny" : "read" };
}

/** Fetches and pushes to working branches go ahead. Tags, deletions and other refs ask. */
export function gitRoute(route: RouteKeys, { names, branches }: Repositories): RouteKeys {
  const endings = [".git/**", "/info/refs", "/git-upload-pack", "/git-receive-pack", "/info/lfs/**"];
  return withLimits(keptTo(route, names.flatMap((name) => endings.map((ending) => `/${name}${ending}`))), {
    protocol: "git",
    allow: ["fetch", "lfs *", "push refs/heads/**"],
    ask: [...new Set([...branches, ...USUAL_BRANCHES])].map((branch) => `push refs/heads/${branch}`),
  });
}
