// What `cordon import` will do with each of its findings. Planning reads the keyring, and changes nothing.

import { utf8 } from "../base/bytes.ts";
import { CordonError, explain } from "../base/errors.ts";
import { entriesOf } from "../config/entries.ts";
import { dummyOf } from "../config/placeholder.ts";
import type { RawTable } from "../config/schema.ts";
import { freeName, rawEntries, takenNames } from "../project/entries/entries.ts";
import { type SecretUse, setCommand, usesOf } from "../project/entries/secret_uses.ts";
import type { ApprovedProject } from "../project/project.ts";
import type { Assignment } from "./env_file.ts";
import type { Findings, Found, FoundDatabase, FoundKey } from "./findings.ts";
import { isGiven, listenerKeys } from "./listener.ts";
import { localUrl } from "./postgres_url.ts";
import { abridged } from "../presets/companions.ts";
import type { Limits } from "../presets/limits/limits.ts";
import { PRESETS } from "../presets/presets.ts";
import { isOwnEntry } from "../secrets/keyring/keyring.ts";
import type { KeyringEntry } from "../secrets/keyring/backend.ts";
import { Secret } from "../secrets/secret.ts";
import { describeSecret } from "../secrets/sources/sources.ts";
import { accountFor, StoredSecret } from "../project/stored_secret.ts";
import { awsProblems, awsRoutes } from "../presets/aws_routes.ts";
import { type Draft, toEntry, withDefaults } from "../project/entries/draft.ts";
import { withExtra } from "../project/entries/extra.ts";
import { AUTH_TYPE, SOURCE } from "../project/entries/fields.ts";
import { isOpReference, opReferenceKeys } from "../project/entries/op_reference.ts";
import { freePort } from "../project/ports.ts";
import { presetExtra, presetRoutes, presetStart } from "../presets/preset_routes.ts";
import { problemsOf } from "../project/entries/problems.ts";

/** One secret that leaves the file. */
export interface Move {
  readonly found: Found | FoundDatabase;
  /** What the file holds in its place. */
  readonly dummy: string;
  /** None for a 1Password reference, whose secret stays where it is. */
  readonly entry?: KeyringEntry;
  /** The route or listener that will send it, in words. */
  readonly user: string;
}

/** A new route. Its companions follow from it once the cache has been offered. */
export interface PlannedRoute {
  readonly preset: string;
  readonly main: Draft;
  readonly extra: Draft | undefined;
  readonly limits?: Limits;
}

export interface Plan {
  readonly moves: Move[];
  readonly routes: PlannedRoute[];
  readonly listeners: Draft[];
}

/** The project to import into, with its config as it is written. */
export interface Target {
  readonly project: ApprovedProject;
  readonly data: RawTable;
}

interface Planning extends Target {
  readonly plan: Plan;
}

/** Why one finding stays in the file. Any other error ends the import. */
class Obstacle extends CordonError {}

export async function planImport(target: Target, findings: Findings): Promise<Plan> {
  const plan: Plan = { moves: [], routes: [], listeners: [] };
  for (const found of [...findings.keys, ...findings.databases]) {
    const planning = { ...target, plan, data: withPlan(target.data, plan) };
    try {
      await ("url" in found ? planDatabase(planning, found) : planKey(planning, found));
    } catch (error) {
      if (!(error instanceof Obstacle)) throw error;
      findings.leave(found, explain(error));
    }
  }
  return plan;
}

/** A config's data with the plan's routes and listeners added. */
export function withPlan(data: RawTable, { routes, listeners }: Plan): RawTable {
  const drafts = { route: routes.flatMap((route) => routesOf(route, data)), listener: listeners };
  const added = (["route", "listener"] as const).filter((kind) => drafts[kind].length > 0)
    .map((kind) => [`${kind}s`, [...rawEntries(data, kind), ...drafts[kind].map((draft) => toEntry(kind, draft))]]);
  return { ...data, ...Object.fromEntries(added) };
}

export function dummiesOf({ moves }: Plan): Map<Assignment, string> {
  return new Map(moves.flatMap(({ found, dummy }) => found.holders.map((holder) => [holder, dummy] as const)));
}

function routesOf({ preset, main, extra, limits }: PlannedRoute, data: RawTable): Draft[] {
  const whole = extra ? withExtra(main, 0, extra) : main;
  const routes = preset === "aws" ? awsRoutes(whole, data) : presetRoutes(preset, whole);
  return limits?.apply(routes) ?? routes;
}

async function planKey(planning: Planning, key: FoundKey): Promise<void> {
  const { project: { config }, data, plan } = planning;
  const start: Draft = { ...presetStart(key.preset), ...key.settings };
  const present = config.routes.find(({ match, auth }) =>
    key.preset === "aws" ? auth.type === "aws_sigv4" : match.host === start["match.host"]
  );
  if (present) {
    if (present.auth.type !== start[AUTH_TYPE]) {
      throw new Obstacle(`Route ${present.name} sends another kind of credential.`);
    }
    const uses = usesOf(present);
    const second = key.extra && uses.find(({ placeholder_env }) => placeholder_env === key.extra!.holders[0]!.name);
    const first = await moveInto(planning, key, uses[0]!);
    return void plan.moves.push(first, ...second ? [await moveInto(planning, key.extra!, second)] : []);
  }

  const taken = takenNames(data);
  const suffixes = PRESETS[key.preset]!.routes.map(({ name = "" }) => name);
  const name = freeName(key.preset, (name) => suffixes.every((suffix) => !taken.includes(`${name}${suffix}`)));
  const first = await placeOf(planning, key, name);
  const main = withDefaults("route", { ...start, name, ...first.keys });
  const extraStart = key.extra && presetExtra(key.preset, { ...start, name });
  const second = extraStart && await placeOf(planning, key.extra!, String(extraStart.name));
  const route = {
    preset: key.preset,
    main,
    extra: extraStart && { ...extraStart, "auth.secret.account": undefined, ...second!.keys },
  };
  const [problem] = key.preset === "aws" ? awsProblems(main) : problemsOf("route", routesOf(route, data)[0]!);
  if (problem) throw new Obstacle(`Its route would not be valid: ${problem.place} ${problem.message}`, problem.fix);

  const user = `new route ${name} (${
    abridged([...new Set(routesOf(route, data).map((draft) => draft["match.host"]))])
  })`;
  plan.routes.push(route);
  plan.moves.push({ found: key, dummy: dummyOf(main), entry: first.entry, user });
  if (second) {
    plan.moves.push({ found: key.extra!, dummy: dummyOf(extraStart), entry: second.entry, user: `new route ${name}` });
  }
}

async function planDatabase(planning: Planning, database: FoundDatabase): Promise<void> {
  const { project: { config }, data, plan } = planning;
  const [url, variable] = [database.url, database.holders[0]!.name];
  const present = config.listeners.find(({ upstream, auth }) =>
    upstream === url.upstream && auth.username === url.username && auth.type === "password"
  );
  if (present) {
    if (present.require_token) {
      throw new Obstacle(`Listener ${present.name} takes only a token, which a .env file should not hold.`);
    }
    const move = await moveInto(planning, database, usesOf(present)[0]!);
    return void plan.moves.push({ ...move, dummy: localUrl(url, present.port) });
  }

  const stem = variable.toLowerCase().replace(/_?(?:database_)?ur[li]/, "").replace(/[\W_]+/g, "-").replace(
    /^-|-$/g,
    "",
  );
  const name = freeName(stem || "db", (name) => !takenNames(data).includes(name));
  const port = await freePort("listener", data);
  const { keys, entry } = await placeOf(planning, database, name);
  // The variable outranks the file, so it is given only where it can say all that the file's URL does.
  const isPlain = /^postgres(?:ql)?:/.test(url.scheme) && url.kept.length === 0 && /^[A-Za-z_]\w*$/.test(variable);
  const url_env = isPlain && !isGiven(variable, data) ? variable : undefined;
  const listener = withDefaults("listener", { name, port, ...listenerKeys(url), url_env, ...keys });
  const [problem] = problemsOf("listener", listener);
  if (problem) throw new Obstacle(`Its listener would not be valid: ${problem.place} ${problem.message}`, problem.fix);
  plan.listeners.push(listener);
  const user = `new listener ${name} (${url.upstream}, on port ${port})`;
  plan.moves.push({ found: database, dummy: localUrl(url, port), entry, user });
}

/** Where a new route or listener will keep its secret. */
async function placeOf(planning: Planning, found: Found, name: string): Promise<{ keys: Draft; entry?: KeyringEntry }> {
  if (isOpReference(found.secret)) {
    try {
      return { keys: { [SOURCE]: "1password", ...opReferenceKeys("auth.secret", found.secret) } };
    } catch (error) {
      throw new Obstacle(`Cordon cannot read it: ${explain(error)}`);
    }
  }
  using secret = new Secret(utf8(found.secret));
  const isTaken = (account: string): boolean =>
    planning.plan.moves.some(({ entry }) => entry?.account === account) ||
    entriesOf(planning.project.config).flatMap(usesOf)
      .some(({ ref }) => ref.source === "keyring" && ref.account === account);
  const account = await accountFor(planning.project, secret, { name, isTaken });
  return { keys: { "auth.secret.account": account }, entry: { service: "cordon", account } };
}

/** A move into the place that a route or listener reads already. Another secret there is never replaced. */
async function moveInto({ project, plan }: Planning, found: Found, use: SecretUse): Promise<Move> {
  const { ref, owner } = use;
  const move = { found, dummy: dummyOf(use), user: owner };
  if (describeSecret(ref) === found.secret) return move;
  if (!isOwnEntry(ref) || isOpReference(found.secret)) {
    throw new Obstacle(`Its ${owner} reads ${describeSecret(ref)}`, "If that holds the same secret, delete it here.");
  }
  using secret = new Secret(utf8(found.secret));
  const rival = plan.moves.some(({ entry, found: other }) =>
    entry?.account === ref.account && other.secret !== found.secret
  );
  if (rival || await new StoredSecret(ref, project).compare(secret) === "other") {
    throw new Obstacle(
      `Its ${owner} has another secret`,
      `To use this one, run \`${setCommand(project.instance, use)}\`, and import again.`,
    );
  }
  return { ...move, entry: ref };
}
