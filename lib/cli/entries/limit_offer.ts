import { UsageError } from "../../base/errors.ts";
import { CODE_HOSTS, LIMITS } from "../../presets/limits/all.ts";
import type { Limits } from "../../presets/limits/limits.ts";
import type { Input } from "../command.ts";
import { mayAsk, offer } from "../confirm.ts";
import { note } from "../output.ts";
import { chooseRepositories } from "./repository_choice.ts";

/** The limits for some presets' new routes: with --limited or --repo, or if the user takes them on a terminal. */
export async function chooseLimits(input: Input, presets: readonly string[]): Promise<ReadonlyMap<string, Limits>> {
  for (const flag of ["limited", "repo"]) {
    if (input.has(flag) && input.has("no-limited")) {
      throw new UsageError(`--${flag} and --no-limited conflict`, "Give one.");
    }
  }
  if (input.has("repo") && !presets.some((preset) => CODE_HOSTS[preset])) {
    throw new UsageError("--repo is only for the github and gitlab presets", "For another, use --limited.");
  }
  const isWanted = (preset: string): boolean => input.has("limited") || (input.has("repo") && preset in CODE_HOSTS);
  const mayOffer = mayAsk(input) && !input.has("no-limited");
  const shown = [...new Set(presets)].filter((preset) => summaryOf(preset) && (isWanted(preset) || mayOffer));
  for (const preset of shown) note(`Limits for ${preset}: ${summaryOf(preset)}`);
  const offered = shown.filter((preset) => !isWanted(preset));
  const question = `Limit what ${offered.length === 1 ? "the key" : "these keys"} may do?`;
  const taken = offered.length > 0 && await offer(input, question) ? shown : shown.filter(isWanted);

  const chosen = new Map<string, Limits>();
  for (const preset of taken) chosen.set(preset, LIMITS[preset] ?? await chooseRepositories(input, preset));
  return chosen;
}

function summaryOf(preset: string): string | undefined {
  return (LIMITS[preset] ?? CODE_HOSTS[preset])?.summary;
}
