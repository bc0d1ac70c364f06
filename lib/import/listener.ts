import type { RawTable } from "../config/schema.ts";
import type { Draft } from "../project/entries/draft.ts";
import { rawEntries } from "../project/entries/entries.ts";
import type { PostgresUrl } from "./postgres_url.ts";

/** A listener's keys that a URL gives. */
export function listenerKeys({ upstream, username, database, tls }: PostgresUrl): Draft {
  return { upstream, "auth.username": username, database, ...tls };
}

/** Whether a listener already gives clients this variable. */
export function isGiven(variable: string, data: RawTable): boolean {
  return rawEntries(data, "listener").some(({ url_env }) => url_env === variable);
}
