import type { Listener } from "./types/listener.ts";
import type { Route } from "./types/route.ts";
import type { SecretRef } from "./types/secret_ref.ts";
import type { Config } from "./types/config.ts";

/** A config's routes and listeners: all that has a name and a secret. None if there is no config. */
export function entriesOf(config: Config | undefined): (Route | Listener)[] {
  return config ? [...config.routes, ...config.listeners] : [];
}

/** The variables in which clients are given the dummy key. */
export function placeholdersOf({ routes }: Config): string[] {
  return routes.flatMap(({ placeholder_env }) => placeholder_env ?? []);
}

/** Every secret that a config refers to. None if there is no config. */
export function secretRefsOf(config: Config | undefined): SecretRef[] {
  return [...entriesOf(config).map(({ auth }) => auth.secret), config?.upstream_proxy?.secret ?? []].flat();
}
