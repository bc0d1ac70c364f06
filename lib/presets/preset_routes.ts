// The routes that a preset stands for.

import { PRESETS } from "./presets.ts";
import { type Draft, merge, pick, withDefaults } from "../project/entries/draft.ts";
import { AUTH_TYPE, SOURCE } from "../project/entries/fields.ts";

/** What a route's companions always have in common with it: the secret, and how it is guarded. */
export const SHARED_KEYS = /^(?:auth\.secret\.|auth\.allow_credential_calls$|match\.methods$|redact$|allow_http$)/;
/** What they have in common with it if the user asks for it. */
export const LIMIT_KEYS = /^(?:match\.paths|otherwise|keep_client_auth)$/;

/** Whether the secret is only traded for tokens, and is of no use to any host by itself. */
export function isMinted(draft: Draft): boolean {
  return draft[AUTH_TYPE] === "oauth2" || draft[AUTH_TYPE] === "github_app";
}

/** A preset's main route, before any flag or answer. */
export function presetStart(preset: string): Draft {
  return { name: preset, [AUTH_TYPE]: "header", ...PRESETS[preset]!.routes[0] };
}

/** The second key of a preset that has one. It is kept in the same kind of place as the first. */
export function presetExtra(preset: string | undefined, main: Draft): Draft | undefined {
  const extra = preset === undefined ? undefined : PRESETS[preset]!.extra;
  if (!extra || main[AUTH_TYPE] !== "header") return undefined;
  const place = main[SOURCE] === "env"
    ? { [SOURCE]: "env", "auth.secret.name": extra.placeholder_env }
    : pick(main, /^auth\.secret\.(?:service|cache_ttl)$/);
  return withDefaults("route", { ...extra, ...place, name: `${main.name}${extra.name}` });
}

/** The main route and its companions. */
export function presetRoutes(preset: string | undefined, main: Draft): Draft[] {
  const [start, ...companions] = preset === undefined ? [] : PRESETS[preset]!.routes;
  // A secret for another host, such as a company's own GitHub, must not go to the preset's other hosts.
  if (!start || main["match.host"] !== start["match.host"]) return [main];

  const limits = Object.entries(pick(main, LIMIT_KEYS)).filter(([key, value]) => value !== start[key]);
  return [
    main,
    ...companions.map((companion) => {
      const inherited = pick(main, AUTH_TYPE in companion ? SHARED_KEYS : /^(?!placeholder_)/);
      const auth = isMinted(main) ? pick(main, /^auth\./) : {};
      const own = { ...companion, ...Object.fromEntries(limits), name: `${main.name}${companion.name}` };
      return merge("route", { ...inherited, ...own }, auth);
    }),
  ];
}
