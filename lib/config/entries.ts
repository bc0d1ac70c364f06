import type { Config, Listener, Route } from "./types.ts";

/** A config's routes and listeners: all that has a name and a secret. None if there is no config. */
export function entriesOf(config: Config | undefined): (Route | Listener)[] {
  return config ? [...config.routes, ...config.listeners] : [];
}

/** The variables in which clients are given the dummy key. */
export function placeholdersOf({ routes }: Config): string[] {
  return routes.flatMap(({ placeholder_env }) => placeholder_env ?? []);
}
