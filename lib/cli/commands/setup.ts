import { exists, FileChanges, lockFolder } from "../../base/files.ts";
import { dirname } from "../../base/paths.ts";
import { commandFor } from "../../config/command_line.ts";
import { placeholdersOf } from "../../config/entries.ts";
import { configAbove, type Instance } from "../../config/instance.ts";
import { loadUncheckedConfig } from "../../config/load.ts";
import { tlsAdvice } from "../../config/tls_advice.ts";
import type { Config } from "../../config/types/config.ts";
import { type Origin, settleOrigins } from "../../project/moved.ts";
import { register, registrationOf } from "../../project/registry.ts";
import type { Subscription } from "../../agents/agent.ts";
import { clientVariables } from "../../clients/variables.ts";
import { straySetups } from "../../agents/settings/earlier_setup.ts";
import { foreignProxyCaution } from "../../agents/settings/foreign_proxy.ts";
import { install } from "../../agents/settings/install.ts";
import { type Installed, installedFor, readInstalled } from "../../agents/settings/installed.ts";
import { SETUP_AGENTS } from "../../agents/agents.ts";
import { presetHost } from "../../presets/presets.ts";
import { cordonLogin } from "../../clients/proxy_url.ts";
import { backupOf, displacementCautions } from "../../agents/settings/settings_file.ts";
import { DEFAULT_TOKEN, newToken, readTokens, type Token, writeTokens } from "../../policy/token_file.ts";
import { caPaths, ensureCa } from "../../tls/ca.ts";
import { refreshAgents } from "../agents.ts";
import { askIfChanged, offerApproval } from "../approval.ts";
import { loginToTake } from "../subscription.ts";
import type { Input } from "../command.ts";
import { confirm } from "../confirm.ts";
import { applyStep } from "../entries/store.ts";
import { announceTokens } from "../announce.ts";
import { adaptConfig, arrive, leave } from "../moved_project.ts";
import { done, nextSteps, note, warn } from "../output.ts";
import { ensureConfig } from "../../project/first_config.ts";

interface Plan {
  readonly agent: string | undefined;
  readonly withTokens: boolean;
  readonly origins: readonly Origin[];
}

interface Outcome {
  readonly config: Config;
  readonly tokens: readonly Token[] | undefined;
  /** The agent that was named, and any that came along from another folder. */
  readonly records: readonly Installed[];
}

export async function setup(input: Input): Promise<void> {
  const [name] = input.args;
  const instance = await input.instance({ here: true });
  const origins = await arrive(instance);
  await askIfChanged(instance);
  const before = exists(instance.configPath) ? await loadUncheckedConfig(instance.configPath) : undefined;
  const login = await loginToTake(input, instance, before);
  await askFirst(input, instance, { before, takesLogin: login !== undefined });

  const outcome = await apply(instance, { agent: name, withTokens: !input.has("no-token"), origins });
  await announceTokens(instance);
  report(instance, outcome);
  await leave(instance, outcome.config, origins);
  const config = login ? await takeLogin(login, instance, outcome.config) : outcome.config;
  warnOfGaps(instance, outcome);
  await offerApproval(input, instance);

  const agent = name === undefined ? undefined : SETUP_AGENTS[name]!;
  const isRouted = hasRouteFor(config, agent?.preset) || (await agent?.subscription?.load())?.isHeld(instance, config);
  const routeStep = isRouted ? [] : [firstRouteStep(instance, agent?.preset)];
  if (agent) nextSteps(...routeStep, await applyStep(instance), agent.launch(instance));
  else nextSteps(...routeStep, commandFor(instance, "run", "--", "COMMAND"));
}

async function takeLogin(login: Subscription, instance: Instance, before: Config): Promise<Config> {
  using _lock = await lockFolder(dirname(instance.configPath));
  const config = await login.take(instance, before, { done, note, warn });
  await refreshAgents(instance, config);
  return config;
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

async function apply(instance: Instance, plan: Plan): Promise<Outcome> {
  const { agent, withTokens, origins } = plan;
  using changes = new FileChanges();
  changes.makeFolder(dirname(instance.configPath));
  using _lock = await lockFolder(dirname(instance.configPath));
  const config = await adaptConfig(changes, instance, await ensureConfig(changes, instance), origins);
  const ca = caPaths(config.tls);
  if (ca) await ensureCa(ca, changes);

  const strays = straySetups(instance);
  const tokens = withTokens ? ensureTokens(changes, instance, tokenHolders(instance, strays, plan)) : undefined;
  const records: Installed[] = [];
  for (const name of new Set([...agent ? [agent] : [], ...strays.map(({ name }) => name)])) {
    const token = tokens?.find((token) => token.name === name)?.value;
    records.push(await install(changes, { name, instance, config, token }));
  }
  if (records.length === 0) await clientVariables(changes, { instance, config, token: undefined });
  if (origins.length > 0) settleOrigins(changes, instance, origins);
  if (!registrationOf(instance)) register(changes, instance, config.listen);
  changes.commit();

  const others = installedFor(instance).filter(({ file }) =>
    exists(file) && !records.some((done) => done.file === file)
  );
  await refreshAgents(instance, config, others);
  return { config, tokens, records };
}

/** Who should have a token. One that was revoked comes back only by name, and the default when no agent is named. */
function tokenHolders(instance: Instance, strays: readonly Installed[], { agent, origins }: Plan): string[] {
  const areFirst = !exists(instance.tokensPath);
  const wasRevoked = ({ written }: Installed): boolean =>
    !cordonLogin(written.HTTPS_PROXY) && (!areFirst || origins.length > 0);
  const agents = [...strays, ...areFirst ? installedFor(instance) : []].filter((record) => !wasRevoked(record));
  return [...areFirst || !agent ? [DEFAULT_TOKEN] : [], ...agent ? [agent] : [], ...agents.map(({ name }) => name)];
}

function ensureTokens(changes: FileChanges, { tokensPath }: Instance, names: readonly string[]): Token[] {
  const present = readTokens(tokensPath) ?? [];
  const missing = [...new Set(names)].filter((name) => !present.some((token) => token.name === name));
  const tokens = [...present, ...missing.map(newToken)];
  if (missing.length > 0) writeTokens(changes, tokensPath, tokens);
  return tokens;
}

function report(instance: Instance, { config, tokens, records }: Outcome): void {
  done(`Config   ${instance.configPath} (port ${config.listen})`);
  if (config.tls.ca_cert_path) done(`CA       ${config.tls.ca_cert_path}`);
  if (tokens) done(`Token    ${instance.tokensPath}`);
  for (const { file } of records) {
    done(`Agent    ${file}${exists(backupOf(file)) ? ` (backup: ${backupOf(file)})` : ""}`);
  }
}

function warnOfGaps(instance: Instance, { config, tokens, records }: Outcome): void {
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
