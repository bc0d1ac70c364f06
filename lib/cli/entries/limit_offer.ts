import { LIMITS } from "../../presets/limits/all.ts";
import type { Limits } from "../../presets/limits/limits.ts";
import { type Input, UsageError } from "../command.ts";
import { mayAsk, offer } from "../confirm.ts";
import { note } from "../output.ts";

/** The limits for some presets' new routes: with --limited, or if the user takes them on a terminal. */
export async function chooseLimits(input: Input, presets: readonly string[]): Promise<ReadonlyMap<string, Limits>> {
  if (input.has("limited") && input.has("no-limited")) {
    throw new UsageError("--limited and --no-limited conflict", "Give one.");
  }
  const offered = new Map(presets.flatMap((preset) => LIMITS[preset] ? [[preset, LIMITS[preset]] as const] : []));
  if (offered.size === 0 || input.has("no-limited") || !(input.has("limited") || mayAsk(input))) return new Map();
  for (const [preset, { summary }] of offered) note(`Limits for ${preset}: ${summary}`);
  const question = `Limit what ${offered.size === 1 ? "the key" : "these keys"} may do?`;
  return input.has("limited") || await offer(input, question) ? offered : new Map();
}
