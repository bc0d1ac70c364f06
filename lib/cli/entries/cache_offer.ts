import type { Config } from "../../config/types/config.ts";
import { durationMs } from "../../config/values.ts";
import type { Input } from "../command.ts";
import { mayAsk, offer } from "../confirm.ts";
import { note } from "../output.ts";
import type { Draft } from "../../project/entries/draft.ts";
import { SOURCE } from "../../project/entries/fields.ts";
import { isMinted } from "../../presets/preset_routes.ts";

const TTL = "auth.secret.cache_ttl";
const SLOW_SOURCES = ["keyring", "1password", "command"];

/** Asks once whether new routes should keep their secrets for a while, and gives the routes with the answer in them. */
export async function offerCache(input: Input, config: Config, routes: readonly Draft[]): Promise<readonly Draft[]> {
  // A minted token is kept in any case.
  const gains = (route: Draft): boolean =>
    !(TTL in route) && SLOW_SOURCES.includes(String(route[SOURCE])) && !isMinted(route);
  if (!mayAsk(input) || !routes.some(gains) || durationMs(config.secrets.cache_ttl) > 0) return routes;

  const hasQuota = !!Deno.env.get("OP_SERVICE_ACCOUNT_TOKEN") && routes.some((route) => route[SOURCE] === "1password");
  const [ttl, words] = hasQuota ? ["1h", "an hour"] : ["5m", "5 minutes"];
  const cost = hasQuota ? "counts against the service account's daily quota" : "waits for the secret to be read";
  note(`Without a cache, every request ${cost}. With one, the secret stays in Cordon's memory for ${words} at a time.`);
  if (!await offer(input, `Set cache_ttl = "${ttl}"?`)) return routes;
  return routes.map((route) => gains(route) ? { ...route, [TTL]: ttl } : route);
}
