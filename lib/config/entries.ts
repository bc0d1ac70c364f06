import { dummyOf } from "./placeholder.ts";
import type { Listener } from "./types/listener.ts";
import type { Route, RouteAuth } from "./types/route.ts";
import type { SecretRef } from "./types/secret_ref.ts";
import type { Config } from "./types/config.ts";

/** A config's routes and listeners: all that has a name and a secret. None if there is no config. */
export function entriesOf(config: Config | undefined): (Route | Listener)[] {
  return config ? [...config.routes, ...config.listeners] : [];
}

/** One stored secret of a route or listener. */
export interface EntrySecret {
  /** The path to it inside the entry: `auth.secret`, `auth.client_secret` or `extra_auth[0].secret`. */
  readonly key: string;
  /** Such as `route datadog` for an entry's main secret, and `route datadog, extra_auth[0]` for another. */
  readonly owner: string;
  readonly ref: SecretRef;
  /** The variable in which clients hold its dummy. */
  readonly placeholder_env?: string;
  readonly placeholder_prefix?: string;
}

/** A route's `auth`, and then each of its `extra_auth`. */
export function authsOf({ auth, extra_auth = [] }: Route): RouteAuth[] {
  return [auth, ...extra_auth];
}

/** The key of the table that stands at `index` in `authsOf`. */
export function authKey(index: number): string {
  return index === 0 ? "auth" : `extra_auth[${index - 1}]`;
}

/** Where an `auth` table trades its secret for a token. Undefined if it sends the secret itself. */
export function tokenUrlOf(auth: RouteAuth): string | undefined {
  if (auth.type === "oauth2") return auth.token_url;
  if (auth.type !== "github_app") return undefined;
  return `${auth.api_url ?? "https://api.github.com"}/app/installations/${auth.installation_id}/access_tokens`;
}

/** Every secret of a route or listener, the main one first. */
export function secretsOf(entry: Route | Listener): EntrySecret[] {
  if (!("match" in entry)) return [{ key: "auth.secret", owner: `listener ${entry.name}`, ref: entry.auth.secret }];
  return authsOf(entry).flatMap((auth, index) => {
    const { placeholder_env, placeholder_prefix } = index === 0 ? entry : entry.extra_auth![index - 1]!;
    const table = authKey(index);
    const owner = index === 0 ? `route ${entry.name}` : `route ${entry.name}, ${table}`;
    const main = { key: `${table}.secret`, owner, ref: auth.secret, placeholder_env, placeholder_prefix };
    if (auth.type !== "oauth2" || !auth.client_secret) return [main];
    return [main, { key: `${table}.client_secret`, owner: `${owner}, client_secret`, ref: auth.client_secret }];
  });
}

/** The dummy keys that clients are given, by variable. Of routes that share one, the first with a prefix shapes it. */
export function dummyVariables({ routes }: Config): Record<string, string> {
  const named = routes.flatMap(secretsOf).filter(({ placeholder_env }) => placeholder_env);
  return Object.fromEntries(
    [...Map.groupBy(named, ({ placeholder_env }) => placeholder_env)]
      .map(([name, secrets]) => [name, dummyOf(secrets.find(({ placeholder_prefix }) => placeholder_prefix) ?? {})]),
  );
}

/** The variables in which clients are given a dummy key. */
export function placeholdersOf(config: Config): string[] {
  return Object.keys(dummyVariables(config));
}

/** Every secret that a config refers to. None if there is no config. */
export function secretRefsOf(config: Config | undefined): SecretRef[] {
  return [...entriesOf(config).flatMap(secretsOf).map(({ ref }) => ref), config?.upstream_proxy?.secret ?? []].flat();
}
