import { utf8 } from "../../base/bytes.ts";
import { CordonError, explain } from "../../base/errors.ts";
import { entriesOf } from "../../config/entries.ts";
import type { Config } from "../../config/types/config.ts";
import { requireUnusedPort } from "../../net/listen.ts";
import { usesOf } from "../../project/entries/secret_uses.ts";
import { openApproved } from "../../project/project.ts";
import { Secret } from "../../secrets/secret.ts";
import { announceSecrets } from "../announce.ts";
import type { Action, Input } from "../command.ts";
import { type Addition, beginAddition } from "../entries/addition.ts";
import { confirmPlaceholder, noteRecipes, warnOfRoute } from "../entries/cautions.ts";
import { type Draft, toEntry } from "../../project/entries/draft.ts";
import { type EntryKind, SOURCE } from "../../project/entries/fields.ts";
import { requireAddable } from "../entries/flags.ts";
import { newListener } from "../entries/new_listener.ts";
import { newRoutes } from "../entries/new_routes.ts";
import { secretSteps } from "../entries/secret_steps.ts";
import { finishEdit, saveEntries } from "../entries/store.ts";
import { done, note, warn } from "../output.ts";
import { accountFor, keyringAbsence, StoredSecret } from "../../project/stored_secret.ts";

export function addEntry(kind: EntryKind): Action {
  return kind === "route" ? addRoutes : addListener;
}

async function addRoutes(input: Input): Promise<void> {
  const addition = await beginAddition(input);
  const routes = await newRoutes(addition);
  if (routes.length === 0) return done("Each of those hosts has a route already");
  for (const route of routes) requireAddable("route", route, addition.data);
  await confirmPlaceholder(input, routes[0]!);
  const config = await save("route", addition, routes);
  const steps = await stepsFor(addition, config, routes[0]!);
  noteRecipes(routes);
  await finishEdit(input, addition.instance, steps);
}

async function addListener(input: Input): Promise<void> {
  const addition = await beginAddition(input);
  const { draft, password } = await newListener(addition);
  requireAddable("listener", draft, addition.data);
  using secret = password === undefined ? undefined : new Secret(utf8(password));
  const usesKeyring = draft[SOURCE] === "keyring" && draft["auth.type"] === "password";
  const place = secret && usesKeyring && !await keyringAbsence(addition.config) &&
    await placeFor(addition, draft, secret);

  const config = await save("listener", addition, [place ? { ...draft, "auth.secret.account": place.account } : draft]);
  await requireUnusedPort(Number(draft.port)).catch((error) => warn(explain(error)));
  if (secret && place) {
    try {
      const stored = new StoredSecret(place, await openApproved(addition.instance, config));
      await stored.fill(secret);
      done(`Stored the password in ${stored.label}`);
      await announceSecrets();
      return await finishEdit(input, addition.instance);
    } catch (error) {
      warn(explain(error));
    }
  }
  if (secret) note("The URL's password was not stored.");
  await finishEdit(input, addition.instance, await stepsFor(addition, config, draft));
}

/** The keyring entry for a URL's password, if the keyring can be used. It never holds another secret. */
async function placeFor(
  addition: Addition,
  draft: Draft,
  secret: Secret,
): Promise<{ service: string; account: string } | undefined> {
  const { input, instance, config } = addition;
  const [name, service] = [String(draft["auth.secret.account"]), String(draft["auth.secret.service"] ?? "cordon")];
  const project = await openApproved(instance, config);
  const account = await accountFor(project, secret, { name, service }).catch((error) => void warn(explain(error)));
  if (account === undefined) return undefined;
  if (account === name || !input.has("account")) return { service, account };
  throw new CordonError(
    `keyring:${service}/${name} holds another secret`,
    "Name another --account, or leave the flag out.",
  );
}

async function save(kind: EntryKind, { instance }: Addition, drafts: readonly Draft[]): Promise<Config> {
  const config = await saveEntries(
    instance,
    kind,
    (entries) => [...entries, ...drafts.map((draft) => toEntry(kind, draft))],
  );
  for (const draft of drafts) {
    done(`Added ${kind} ${draft.name} for ${draft["match.host"] ?? `${draft.upstream}, on port ${draft.port}`}`);
    warnOfRoute(config, draft.name);
  }
  return config;
}

function stepsFor({ input, instance }: Addition, config: Config, { name }: Draft): Promise<string[]> {
  return secretSteps(input, { instance, config }, usesOf(entriesOf(config).find((entry) => entry.name === name)!));
}
