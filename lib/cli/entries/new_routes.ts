// The routes that `route add` is to write, from a preset, flags and answers.

import { UsageError } from "../../base/errors.ts";
import type { KeyField } from "../../config/key.ts";
import type { ConfigProblem } from "../../config/schema.ts";
import { PRESETS } from "../../presets/presets.ts";
import { mayAsk, offer } from "../confirm.ts";
import { isInteractive, note } from "../output.ts";
import { type Addition, askAbout, findsNoKeyring } from "./addition.ts";
import { awsProblems, awsRoutes, earlierAwsRoutes, lacksAwsHosts } from "../../presets/aws_routes.ts";
import { offerCache } from "./cache_offer.ts";
import { type Draft, merge, pick, withDefaults } from "../../project/entries/draft.ts";
import { CREDENTIAL_KEYS, extraDraft, extraProblems, withExtra } from "../../project/entries/extra.ts";
import { AUTH_TYPE, SOURCE } from "../../project/entries/fields.ts";
import { draftFromFlags, requireNone } from "./flags.ts";
import { chooseLimits } from "./limit_offer.ts";
import { presetExtra, presetRoutes, presetStart } from "../../presets/preset_routes.ts";
import { isIncomplete, problemsAmong } from "../../project/entries/problems.ts";

const OTHER = "other";
const SECRET_KEYS = /^auth\.secret\./;

export async function newRoutes(addition: Addition): Promise<Draft[]> {
  const { input, data, config } = addition;
  const asksPreset = input.args.length === 0 && isInteractive() && !input.has("host") && !input.has("services");
  const preset = asksPreset ? await askPreset() : input.args[0];
  const base = preset === undefined ? {} : presetStart(preset);
  let given = merge("route", base, draftFromFlags("route", input, base));
  const [earlier] = lacksAwsHosts(given) && !(SOURCE in given) ? earlierAwsRoutes(given, data) : [];
  if (earlier) given = { ...pick(earlier, SECRET_KEYS), ...given };

  if (preset === undefined && input.has("limited")) {
    throw new UsageError(
      "--limited needs a preset",
      "For another API, write its rules with --allow, --ask and --deny.",
    );
  }
  const [limits] = (await chooseLimits(input, preset === undefined ? [] : [preset])).values();

  const routesOf = (main: Draft): Draft[] => {
    const routes = lacksAwsHosts(main) ? awsRoutes(main, data) : presetRoutes(preset, main);
    return limits?.apply(routes) ?? routes;
  };
  const problems = (main: Draft): ConfigProblem[] => {
    const own = lacksAwsHosts(main) ? awsProblems(main) : [];
    return own.length > 0 ? own : routesOf(main).flatMap((route) => problemsAmong("route", route, { data }));
  };

  const found = problems(withDefaults("route", given));
  const noKeyring = await findsNoKeyring(addition, given);
  const thorough = isInteractive() && (asksPreset || noKeyring || isIncomplete(found));
  if (thorough || (isInteractive() && found.some(({ place }) => place === "name"))) {
    const start = given;
    const asks = ({ key, flag }: KeyField): boolean => {
      if (!thorough || key in start || input.has(flag)) return false;
      if (key === "match.host" || key === "placeholder_env") return !preset && !lacksAwsHosts(start);
      // A preset has settled how its key is sent, unless a flag picked another way.
      return !preset || SECRET_KEYS.test(key) || start[AUTH_TYPE] !== "header";
    };
    given = await askAbout("route", addition, { start, asks, problems, noKeyring });
  }
  const main = withDefaults("route", given);
  if (lacksAwsHosts(main)) requireNone("route", awsProblems(main));

  const second = await secondKey(addition, main, { preset, mayOffer: thorough && !preset, noKeyring });
  const [route, extra] = await offerCache(input, config, second ? [main, second] : [main]);
  if (!extra) return routesOf(route!);
  const start = withExtra(route!, 0, extra);
  // A second key in the body calls for paths, which the first did not.
  return routesOf(isInteractive() ? await askAbout("route", addition, { start, asks: () => false, problems }) : start);
}

/** A route's extra credential: its preset's, or one that the user describes. */
async function secondKey(
  addition: Addition,
  main: Draft,
  { preset, mayOffer, noKeyring }: { preset: string | undefined; mayOffer: boolean; noKeyring: boolean },
): Promise<Draft | undefined> {
  const known = presetExtra(preset, main);
  // Only in the keyring does its place follow from the first key's.
  if (known && (main[SOURCE] === "keyring" || !mayAsk(addition.input))) return known;
  const comesInPairs = mayOffer && ["header", "query", "body"].includes(String(main[AUTH_TYPE]));
  if (!known && !(comesInPairs && await offer(addition.input, "Does the API take a second key?", false))) {
    return undefined;
  }

  note(`Now for ${known?.placeholder_env ?? "the second key"}.`);
  const extra = await askAbout("route", addition, {
    start: known ?? extraDraft(main, 0),
    asks: ({ key }) => (known ? SECRET_KEYS : CREDENTIAL_KEYS).test(key),
    problems: (draft) => extraProblems(main, 0, draft),
    noKeyring,
  });
  return withDefaults("route", extra);
}

async function askPreset(): Promise<string | undefined> {
  const titles = Object.fromEntries(Object.entries(PRESETS).map(([name, { title }]) => [name, title]));
  const { askFromList } = await import("../prompts.ts");
  const choice = await askFromList("Which API?", { [OTHER]: "any API that is not listed", ...titles });
  return choice === OTHER ? undefined : choice;
}
