import { CordonError } from "../../base/errors.ts";
import { listFolder } from "../../base/files.ts";
import { absolute, basename, dirname, realPath } from "../../base/paths.ts";
import { shellWord } from "../../base/shell.ts";
import { commandFor } from "../../config/command_line.ts";
import { tlsAdvice } from "../../config/tls_advice.ts";
import { carryOut, type Source } from "../../import/carry_out.ts";
import { placeholderCautions } from "../../agents/agents.ts";
import { isTracked } from "../../project/git_ignore.ts";
import { linesHolding, trackedCopies } from "../../import/copies.ts";
import { type Assignment, readEnvFile, withValues } from "../../import/env_file.ts";
import { Findings } from "../../import/findings.ts";
import { openApproved } from "../../project/project.ts";
import { NoKeyringError } from "../../secrets/keyring/backend.ts";
import { announceSecrets } from "../announce.ts";
import type { Input } from "../command.ts";
import { confirm } from "../confirm.ts";
import { type Addition, beginAddition } from "../entries/addition.ts";
import { offerCache } from "../entries/cache_offer.ts";
import { noteRecipes } from "../entries/cautions.ts";
import { chooseLimits } from "../entries/limit_offer.ts";
import { dummiesOf, type Plan, planImport } from "../../import/plan.ts";
import { importByHand } from "../../import/by_hand.ts";
import { finishEdit, updateAgents } from "../entries/store.ts";
import { done, isInteractive, note, printTable, warn } from "../output.ts";

export async function importSecrets(input: Input): Promise<void> {
  const name = input.args[0] ?? ".env";
  const source: Source = { name, path: absolute(name), ...readEnvFile(absolute(name)) };
  const addition = await beginAddition(input);
  const target = { project: await openApproved(addition.instance, addition.config), data: addition.data };

  const listed = (flag: string): string[] => input.values(flag).flatMap((list) => list.split(/[\s,]+/)).filter(Boolean);
  const options = { folder: dirname(source.path), services: listed("services"), regions: listed("regions") };
  const findings = new Findings(source.assignments, options);
  const plan = await planImport(target, findings).catch(async (error) => {
    if (!(error instanceof NoKeyringError)) throw error;
    throw new CordonError(
      `nothing was imported, because ${error.message}`,
      await importByHand(target, findings, { file: name, limited: input.has("limited"), repositories: listed("repo") }),
    );
  });
  const left = findings.left(dummiesOf(plan));
  showPlan(plan, source);
  await showLeft(source, plan, left);
  if (plan.moves.length === 0) return note(`There is nothing to import from ${name}.`);

  if (!input.has("yes") && !isInteractive()) {
    const flags = ["services", "regions", "repo"].flatMap((flag) =>
      input.has(flag) ? [`--${flag}`, listed(flag).join(",")] : []
    );
    if (input.has("limited")) flags.push("--limited");
    const again = commandFor(addition.instance, "import", "--yes", ...flags, ...input.args);
    throw new CordonError("nothing was changed, as there is no terminal to ask on", `To go ahead, run \`${again}\`.`);
  }
  const presets = plan.routes.map(({ preset }) => preset);
  if (input.has("limited") || input.has("repo")) {
    for (const { found, user } of plan.moves) {
      if (!findings.keys.some((key) => key === found && !presets.includes(key.preset))) continue;
      warn(`${user} exists already, so it gets no limits. To limit it, remove it and add it again with --limited.`);
    }
  }
  const limits = await chooseLimits(input, presets);
  const routes = plan.routes.map((route) => ({ ...route, limits: limits.get(route.preset) }));
  await confirm(input, `Move these secrets out of ${name}?`);
  const isLinked = Deno.statSync(source.path).nlink! > 1;
  const config = await carryOut(target, await withCache(addition, { ...plan, routes }), source);
  await updateAgents(addition.instance, config);
  await announceSecrets();
  done(`Moved ${namesOf(plan.moves.flatMap(({ found }) => found.holders))} out of ${name}`);
  if (isLinked) warn(`${name} has another hard link, which keeps the secrets.`);
  await warnOfCopies(source, plan);
  noteRecipes(plan.routes.map(({ main }) => main));
  const { instance, config: { tls } } = addition;
  if (plan.routes.length > 0 && !tls.enabled) {
    warn(`TLS is not enabled, so HTTPS gets no credential. ${tlsAdvice(instance, tls)}`);
  }
  note(`Programs that read ${name} now need Cordon: \`${commandFor(instance, "run", "--", "COMMAND")}\`.`);
  await finishEdit(input, instance);
}

function showPlan({ moves, routes }: Plan, { name }: Source): void {
  if (moves.length === 0) return;
  printTable(
    ["VARIABLE", "KEPT IN", "SENT BY"],
    moves.map(({ found, entry, user }) => [
      namesOf(found.holders),
      entry ? `keyring:${entry.service}/${entry.account}` : "1Password",
      user,
    ]),
  );
  note(`\n${name} will hold a dummy in place of each, and no backup is made.`);
  for (const { found } of moves) {
    if (!("url" in found)) continue;
    const { url, holders } = found;
    if (url.dropped.length) {
      note(`${namesOf(holders)}: ${url.dropped.join(", ")} cannot hold locally, and is dropped.`);
    }
    if (url.caution) note(`${namesOf(holders)}: ${url.caution}`);
  }
  placeholderCautions(routes.map(({ main }) => String(main.placeholder_env))).forEach(warn);
}

async function showLeft(source: Source, plan: Plan, left: ReadonlyMap<Assignment, string>): Promise<void> {
  if (left.size > 0) {
    const lines = [...left].map(([{ name, line }, reason]) => `\n  ${name} (line ${line}): ${reason}`);
    warn(`these look secret, and stay in ${source.name}:${lines.join("")}`);
  }
  const rewritten = withValues(source.verbatim, dummiesOf(plan));
  const named = new Set([...left.keys()].map(({ line }) => line));
  for (const { found, entry } of plan.moves) {
    const lines = entry ? linesHolding(rewritten, found).filter((line) => !named.has(line)) : [];
    if (lines.length === 0) continue;
    warn(`a copy of ${namesOf(found.holders)} stays in ${source.name}, on line ${lines.join(", ")}. Delete it there.`);
  }
  const exposed = [...plan.moves.flatMap(({ found, entry }) => entry ? found.holders : []), ...left.keys()];
  if (exposed.length > 0 && await isTracked(source.path)) {
    warn(
      `git tracks ${source.name}, so its history may hold ${namesOf(exposed)}. Replace any that you have committed.`,
    );
  }
}

async function withCache({ input, config }: Addition, plan: Plan): Promise<Plan> {
  const drafts = plan.routes.flatMap(({ main, extra }) => extra ? [main, extra] : [main]);
  const cached = await offerCache(input, config, drafts);
  const routes = plan.routes.map(({ main, extra, ...route }) => ({
    ...route,
    main: cached[drafts.indexOf(main)]!,
    extra: extra && cached[drafts.indexOf(extra)],
  }));
  return { ...plan, routes };
}

/** Names the other places where an agent could still read a secret. */
async function warnOfCopies({ path, name }: Source, { moves }: Plan): Promise<void> {
  const folder = dirname(path);
  for (const { found, entry } of moves) {
    const copies = entry ? await trackedCopies(realPath(folder), found) : [];
    if (copies.length > 0) warn(`git tracks a copy of ${namesOf(found.holders)} in ${copies.join(", ")}.`);
  }
  const others = listFolder(folder).filter((other) =>
    /^\.env(?:\.|$)/.test(other) && other !== basename(path) && !/example|sample|template|dist/.test(other)
  );
  const beside = others.map((other) => shellWord(name.slice(0, -basename(path).length) + other));
  if (others.length > 0) note(`Not read: ${beside.join(", ")}. To import one, name it.`);
}

function namesOf(assignments: readonly Assignment[]): string {
  return [...new Set(assignments.map(({ name }) => name))].join(", ");
}
