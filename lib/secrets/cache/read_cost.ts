import { authsOf } from "../../config/entries.ts";
import type { Config } from "../../config/types/config.ts";
import type { RouteAuth } from "../../config/types/route.ts";
import { durationMs } from "../../config/values.ts";

const NAMES_SHOWN = 3;
// These read their secret only to mint a token.
const MINTING: readonly RouteAuth["type"][] = ["oauth2", "github_app"];

/** What it costs that routes call `op` for each request; undefined if none does, or each secret says so itself. */
export function perRequestCost({ routes, secrets }: Config): { message: string; fix: string } | undefined {
  if (durationMs(secrets.cache_ttl) > 0) return undefined;
  const callsOp = ({ type, secret }: RouteAuth): boolean =>
    secret.source === "1password" && secret.cache_ttl === undefined && !MINTING.includes(type);
  const names = routes.filter((route) => authsOf(route).some(callsOp)).map(({ name }) => name);
  if (names.length === 0) return undefined;

  const more = names.length > NAMES_SHOWN ? ` and ${names.length - NAMES_SHOWN} more` : "";
  const which = `${names.length === 1 ? "route" : "routes"} ${names.slice(0, NAMES_SHOWN).join(", ")}${more}`;
  const message = `each request on ${which} waits about a second for 1Password`;
  if (!Deno.env.get("OP_SERVICE_ACCOUNT_TOKEN")) {
    return { message: `${message}, and may ask for approval`, fix: 'Set cache_ttl = "5m" under [secrets].' };
  }
  return {
    message: `${message}, and counts up to three times against the service account's daily quota, as low as 1,000`,
    fix: 'Set cache_ttl = "1h" under [secrets].',
  };
}
