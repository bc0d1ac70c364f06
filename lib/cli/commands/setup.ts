import { setUp, type SetupOutcome } from "../../agents/setup.ts";
import { exists, lockFolder } from "../../base/files.ts";
import { dirname } from "../../base/paths.ts";
import { commandFor } from "../../config/command_line.ts";
import { placeholdersOf } from "../../config/entries.ts";
import { configAbove, type Instance } from "../../config/instance.ts";
import { loadUncheckedConfig } from "../../config/load.ts";
import { tlsAdvice } from "../../config/tls_advice.ts";
import type { Config } from "../../config/types/config.ts";
import { originalsOf } from "../../project/identity/originals.ts";
import { inheritRecords } from "../../project/identity/relocation.ts";
import { openProject, type Project } from "../../project/project.ts";
import type { Subscription } from "../../agents/agent.ts";
import { foreignProxyCaution } from "../../agents/settings/foreign_proxy.ts";
import { readInstalled } from "../../agents/settings/installed.ts";
import { SETUP_AGENTS } from "../../agents/agents.ts";
import { presetHost } from "../../presets/presets.ts";
import { backupOf, displacementCautions } from "../../agents/settings/settings_file.ts";
import { refreshAgents } from "../../agents/settings/refresh.ts";
import { askIfChanged, offerApproval } from "../approval.ts";
import { finishRelocation } from "../moved_project.ts";
import { loginToTake } from "../subscription.ts";
import type { Input } from "../command.ts";
import { askConsent, confirm } from "../confirm.ts";
import { applyStep } from "../entries/store.ts";
import { announceTokens } from "../announce.ts";
import { done, nextSteps, note, warn } from "../output.ts";

export async function setup(input: Input): Promise<void> {
  const [name] = input.args;
  const instance = await input.instance({ here: true });
  const before = exists(instance.configPath) ? await loadUncheckedConfig(instance.configPath) : undefined;
  const originals = before ? await originalsOf(instance, before) : [];
  if (originals[0]) await inheritRecords(instance, originals[0]);
  await askIfChanged(instance);
  const login = await loginToTake(input, instance, before);
  await askFirst(input, instance, { before, takesLogin: login !== undefined });

  const outcome = await setUp(instance, { agent: name, withTokens: !input.has("no-token"), originals });
  outcome.warnings.forEach(warn);
  await announceTokens(instance);
  report(outcome);
  await finishRelocation(outcome.project, originals);
  const { config } = login ? await takeLogin(input, login, outcome.project) : outcome.project;
  warnOfGaps(outcome);
  await offerApproval(input, instance);

  const agent = name === undefined ? undefined : SETUP_AGENTS[name]!;
  const isRouted = hasRouteFor(config, agent?.preset) || (await agent?.subscription?.load())?.isHeld(instance, config);
  const routeStep = isRouted ? [] : [firstRouteStep(instance, agent?.preset)];
  if (agent) nextSteps(...routeStep, await applyStep(instance), agent.launch(instance));
  else nextSteps(...routeStep, commandFor(instance, "run", "--", "COMMAND"));
}

async function takeLogin(input: Input, login: Subscription, before: Project): Promise<Project> {
  using _lock = await lockFolder(dirname(before.instance.configPath));
  const config = await login.take(before, { done, note, warn, consent: askConsent(input, "replace") });
  const project = await openProject(before.instance, config);
  (await refreshAgents(project)).forEach(warn);
  return project;
}

/** Before anything is written, since a running agent may pick its settings up at once. */
async function askFirst(
  input: Input,
  instance: Instance,
  { before, takesLogin }: { before: Config | undefined; takesLogin: boolean },
): Promise<void> {
  const [name] = input.args;
  const { configPath } = instance;
  const above = before || instance.scope === "user" ? undefined : configAbove(dirname(configPath));
  if (above?.owned) {
    note(`This folder gets a config of its own, which hides ${above.path}. To set that one up, run setup beside it.`);
  }
  if (name === undefined) return;
  const agent = SETUP_AGENTS[name]!;
  const file = agent.file(instance);
  const cautions = [
    ...takesLogin ? [] : agent.loginCautions?.(instance) ?? [],
    ...agent.placeholderCautions?.(before ? placeholdersOf(before) : []) ?? [],
  ];
  cautions.forEach(warn);
  if (cautions.length > 0 || exists(file)) await confirm(input, `Add Cordon's variables to ${file}?`);
}

function report({ project: { instance, config }, tokens, records }: SetupOutcome): void {
  done(`Config   ${instance.configPath} (port ${config.listen})`);
  if (config.tls.ca_cert_path) done(`CA       ${config.tls.ca_cert_path}`);
  if (tokens) done(`Token    ${instance.tokensPath}`);
  for (const { file } of records) {
    done(`Agent    ${file}${exists(backupOf(file)) ? ` (backup: ${backupOf(file)})` : ""}`);
  }
}

function warnOfGaps({ project: { instance, config }, tokens, records }: SetupOutcome): void {
  records.flatMap(displacementCautions).forEach(warn);
  const overrides = records.flatMap((
    record,
  ) => [...SETUP_AGENTS[record.name]?.overrides(record, instance, config) ?? []]);
  for (const { message, fix } of overrides.concat(foreignProxyCaution(instance, config) ?? [])) {
    warn(`${message}. ${fix}`);
  }
  for (const { name } of readInstalled(instance)) {
    if (!tokens || tokens.some((token) => token.name === name)) continue;
    warn(`${name} has no token, so routed hosts refuse it. Run \`${commandFor(instance, "setup", name)}\`.`);
  }
  if (!config.tls.enabled) warn(`TLS is not enabled, so HTTPS gets no credential. ${tlsAdvice(instance, config.tls)}`);
  if (!tokens && exists(instance.tokensPath)) {
    warn(`routed hosts still need a token. To do without, delete ${instance.tokensPath} and restart Cordon.`);
  }
}

/** An app's keys are likely to be in its .env file. An agent needs its own provider's route. */
function firstRouteStep(instance: Instance, preset: string | undefined): string {
  if (!preset && exists(".env") && Deno.statSync(".env").isFile) return commandFor(instance, "import");
  return commandFor(instance, "route add", preset ?? "openai");
}

function hasRouteFor({ routes }: Config, preset: string | undefined): boolean {
  return routes.some(({ match }) => !preset || match.host === presetHost(preset));
}
