// The routes that `route add` is to write, from a preset, flags and answers.

import type { KeyField } from "../../config/key.ts";
import type { ConfigProblem } from "../../config/schema.ts";
import { PRESETS } from "../../integrations/presets.ts";
import { offer } from "../confirm.ts";
import { isInteractive } from "../output.ts";
import { type Addition, askAbout, findsNoKeyring } from "./addition.ts";
import { awsProblems, awsRoutes, earlierAwsRoutes, lacksAwsHosts } from "./aws_routes.ts";
import { offerCache } from "./cache_offer.ts";
import { type Draft, merge, pick, withDefaults } from "./draft.ts";
import { CREDENTIAL_KEYS, extraDraft, extraProblems, withExtra } from "./extra.ts";
import { AUTH_TYPE, SOURCE } from "./fields.ts";
import { draftFromFlags } from "./flags.ts";
import { presetExtra, presetRoutes, presetStart } from "./preset_routes.ts";
import { isIncomplete, problemsAmong, requireNone } from "./problems.ts";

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

  const routesOf = (main: Draft): Draft[] => lacksAwsHosts(main) ? awsRoutes(main, data) : presetRoutes(preset, main);
  const problems = (main: Draft): ConfigProblem[] => {
    const own = lacksAwsHosts(main) ? awsProblems(main) : [];
    return own.length > 0 ? own : routesOf(main).flatMap((route) => problemsAmong("route", route, { data }));
  };

  const found = problems(withDefaults("route", given));
  const noKeyring = await findsNoKeyring(addition, given);
  const thorough = isInteractive() && (asksPreset || noKeyring || isIncomplete(found));
  if (thorough || (isInteractive() && found.some(({ place }) => place === "name"))) {
    const start = given;
    const asks = ({ key }: KeyField): boolean => {
      if (!thorough || key in start) return false;
      if (key === "match.host" || key === "placeholder_env") return !preset && !lacksAwsHosts(start);
      // A preset has settled how its key is sent, unless a flag picked another way.
      return !preset || SECRET_KEYS.test(key) || start[AUTH_TYPE] !== "header";
    };
    given = await askAbout("route", addition, { start, asks, problems, noKeyring });
  }
  let main = withDefaults("route", given);
  if (lacksAwsHosts(main)) requireNone("route", awsProblems(main));

  let extra = presetExtra(preset, main);
  const takesSecond = thorough && !preset && ["header", "query", "body"].includes(String(main[AUTH_TYPE]));
  if (
    takesSecond
      ? await offer(input, "Does the API take a second key?", false)
      : extra && isInteractive() && main[SOURCE] !== "keyring"
  ) {
    const asks = ({ key }: KeyField): boolean => (takesSecond ? CREDENTIAL_KEYS : SECRET_KEYS).test(key);
    const start = extra ?? extraDraft(main, 0);
    const problems = (draft: Draft): ConfigProblem[] => extraProblems(main, 0, draft);
    const heading = `Now for ${extra?.placeholder_env ?? "the second key"}.`;
    extra = withDefaults("route", await askAbout("route", addition, { start, asks, problems, noKeyring, heading }));
  }
  [main, extra] = await offerCache(input, config, extra ? [main, extra] : [main]) as [Draft, Draft?];
  return routesOf(extra ? withExtra(main, 0, extra) : main);
}

async function askPreset(): Promise<string | undefined> {
  const titles = Object.fromEntries(Object.entries(PRESETS).map(([name, { title }]) => [name, title]));
  const { askFromList } = await import("../prompts.ts");
  const choice = await askFromList("Which API?", { [OTHER]: "any API that is not listed", ...titles });
  return choice === OTHER ? undefined : choice;
}
