import { finishRelocation } from "../../agents/moved_project.ts";
import { setUp, type SetupOutcome } from "../../agents/setup.ts";
import { UsageError } from "../../base/errors.ts";
import { exists, lockFolder } from "../../base/files.ts";
import { dirname } from "../../base/paths.ts";
import { commandFor } from "../../config/command_line.ts";
import { placeholdersOf } from "../../config/entries.ts";
import { configAbove, type Instance } from "../../config/instance.ts";
import { loadUncheckedConfig } from "../../config/load.ts";
import { tlsAdvice } from "../../config/tls_advice.ts";
import type { Config } from "../../config/types/config.ts";
import { beginRelocation } from "../../project/identity/relocation.ts";
import { openProject, type Project } from "../../project/project.ts";
import type { Subscription } from "../../agents/agent.ts";
import { foreignProxyCaution } from "../../agents/settings/foreign_proxy.ts";
import { type Installed, installedFor, readInstalled } from "../../agents/settings/installed.ts";
import { SETUP_AGENTS } from "../../agents/agents.ts";
import { skillPath } from "../../agents/skill.ts";
import { presetHost } from "../../presets/presets.ts";
import { backupOf, displacementCautions } from "../../agents/settings/settings_file.ts";
import { refreshAgents } from "../../agents/settings/refresh.ts";
import { agentsInstance } from "../agent_scope.ts";
import { askIfChanged, offerApproval } from "../approval.ts";
import { loginToTake } from "../subscription.ts";
import type { Input } from "../command.ts";
import { askConsent, confirm, offer } from "../confirm.ts";
import { applyStep } from "../entries/store.ts";
import { announceTokens } from "../announce.ts";
import { done, nextSteps, note, warn } from "../output.ts";

export async function setup(input: Input): Promise<void> {
  const [name] = input.args;
  const instance = await agentsInstance(input, { here: true });
  const before = exists(instance.configPath) ? await loadUncheckedConfig(instance.configPath) : undefined;
  const originals = before ? await beginRelocation(instance, before) : [];
  await askIfChanged(instance);
  const login = await loginToTake(input, instance, before);
  await askFirst(input, instance, { before, takesLogin: login !== undefined });
  const withSkill = await wantsSkill(input, instance);

  const outcome = await setUp(instance, { agent: name, withTokens: !input.has("no-token"), withSkill, originals });
  outcome.warnings.forEach(warn);
  await announceTokens(instance);
  report(outcome);
  await finishRelocation(outcome.project, originals, { done, warn });
  const { config } = login ? await takeLogin(input, login, outcome.project) : outcome.project;
  warnOfGaps(outcome);
  await offerApproval(input, instance);

  const agent = name === undefined ? undefined : SETUP_AGENTS[name]!;
  const isRouted = hasRouteFor(config, agent?.preset) || (await agent?.subscription?.load())?.isHeld(instance, config);
  const routeStep = isRouted ? [] : [firstRouteStep(instance, agent?.preset)];
  const record = outcome.records.find((record) => record.name === name);
  nextSteps(
    ...routeStep,
    ...record ? await launchSteps(instance, config, record) : [commandFor(instance, "run", "--", "COMMAND")],
  );
}

/** They lead into the sandbox where that works. A run starts its own proxy, but one that is running needs a reload. */
async function launchSteps(instance: Instance, config: Config, record: Installed): Promise<string[]> {
  const agent = SETUP_AGENTS[record.name]!;
  const [apply, launch] = [await applyStep(instance), agent.launch(instance, record)];
  if (!await (await import("../../doctor/isolation.ts")).canIsolate(instance, config)) return [apply, launch];
  note(`To run ${agent.title} with no sandbox: ${apply}, and then ${launch}`);
  const isolated = commandFor(instance, "run", "--isolate", "--", agent.command);
  return apply === commandFor(instance, "start") ? [isolated] : [apply, isolated];
}

async function wantsSkill(input: Input, instance: Instance): Promise<boolean> {
  const [name] = input.args;
  if (name === undefined) {
    if (input.has("skill")) throw new UsageError("--skill needs an agent", "Run `cordon setup AGENT --skill`.");
    return false;
  }
  if (input.has("skill")) return true;
  if (installedFor(instance).some((record) => record.name === name)) return false;
  return await offer(input, `Add a skill that tells ${SETUP_AGENTS[name]!.title} about dummy keys and refusals?`);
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
  for (const { name, file, skill } of records) {
    done(`Agent    ${file}${exists(backupOf(file)) ? ` (backup: ${backupOf(file)})` : ""}`);
    const skillFile = `${dirname(file)}/${skillPath(SETUP_AGENTS[name]!.folders[0]!)}`;
    if (skill && exists(skillFile)) done(`Skill    ${skillFile}`);
  }
}

function warnOfGaps({ project: { instance, config }, tokens, records }: SetupOutcome): void {
  records.flatMap(displacementCautions).forEach(warn);
  const overrides = records.flatMap((record) => {
    const agent = SETUP_AGENTS[record.name]!;
    return [...agent.overrides(record, instance, config), ...agent.cautions?.(instance) ?? []];
  });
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
