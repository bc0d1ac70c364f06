import { exists, FileChanges, lockFolder } from "../../base/files.ts";
import { dirname } from "../../base/paths.ts";
import { commandFor } from "../../config/command_line.ts";
import { placeholdersOf } from "../../config/entries.ts";
import type { Instance } from "../../config/instance.ts";
import { loadConfig } from "../../config/load.ts";
import type { Config } from "../../config/types/config.ts";
import { register, registrationOf } from "../../daemon/registry.ts";
import { clientEnvironment } from "../../integrations/client_environment.ts";
import { install } from "../../integrations/install.ts";
import { readInstalled } from "../../integrations/installed.ts";
import { INTEGRATIONS } from "../../integrations/integrations.ts";
import { backupOf, displacementCautions } from "../../integrations/settings_file.ts";
import { DEFAULT_TOKEN, newToken, readTokens, type Token, writeTokens } from "../../policy/token_file.ts";
import { caPaths, ensureCa } from "../../tls/ca.ts";
import { askIfChanged, offerApproval } from "../approval.ts";
import type { Input } from "../command.ts";
import { confirm } from "../confirm.ts";
import { presetHost } from "../../integrations/presets.ts";
import { applyStep } from "../entries/store.ts";
import { announceTokens } from "../instance_tokens.ts";
import { done, nextSteps, warn } from "../output.ts";
import { ensureConfig } from "../scaffold.ts";

export async function setup(input: Input): Promise<void> {
  const [agent] = input.args;
  const instance = await input.instance();
  await askIfChanged(instance);
  const integration = agent === undefined ? undefined : INTEGRATIONS[agent]!;
  const file = integration?.file(instance);
  // Before anything is written, since a running agent may pick its settings up at once.
  const cautions = agent === undefined ? [] : await agentCautions(agent, instance);
  cautions.forEach(warn);
  if (cautions.length > 0 || (file && exists(file))) await confirm(input, `Add Cordon's variables to ${file}?`);

  using changes = new FileChanges();
  changes.makeFolder(dirname(instance.configPath));
  using _lock = await lockFolder(dirname(instance.configPath));
  const config = await ensureConfig(changes, instance);
  const ca = caPaths(config.tls);
  if (ca) await ensureCa(ca, changes);
  const tokens = input.has("no-token") ? undefined : ensureTokens(changes, instance, agent);
  const token = tokens?.find(({ name }) => name === agent)?.value;
  const record = agent === undefined
    ? void await clientEnvironment(changes, { instance, config, token })
    : await install(changes, { name: agent, instance, config, token });
  if (!registrationOf(instance)) register(changes, instance, config.listen);
  changes.commit();
  await announceTokens(instance);

  done(`Config   ${instance.configPath} (port ${config.listen})`);
  if (ca) done(`CA       ${ca.cert}`);
  if (tokens) done(`Token    ${instance.tokensPath}`);
  if (file) done(`Agent    ${file}${exists(backupOf(file)) ? ` (backup: ${backupOf(file)})` : ""}`);
  if (record) displacementCautions(record).forEach(warn);
  for (const { name } of readInstalled(instance)) {
    if (!tokens || tokens.some((token) => token.name === name)) continue;
    warn(`${name} has no token, so routed hosts refuse it. Run \`${commandFor(instance, "setup", name)}\`.`);
  }
  if (!config.tls.enabled) {
    warn("TLS is not enabled in this config, so HTTPS gets no credential. Enable it under [tls].");
  }
  if (!tokens && exists(instance.tokensPath)) {
    warn(`routed hosts still need a token. To do without, delete ${instance.tokensPath} and restart Cordon.`);
  }

  await offerApproval(input, instance);
  const routeStep = hasRouteFor(config, integration?.preset)
    ? []
    : [commandFor(instance, "route add", integration?.preset ?? "openai")];
  if (integration) nextSteps(...routeStep, await applyStep(instance), integration.launch(instance));
  else nextSteps(...routeStep, commandFor(instance, "run", "--", "COMMAND"));
}

/** Adds an agent's token if it is missing. A revoked default token comes back only when no agent is named. */
function ensureTokens(changes: FileChanges, { tokensPath }: Instance, agent: string | undefined): Token[] {
  const present = readTokens(tokensPath) ?? [];
  const names = agent === undefined ? [DEFAULT_TOKEN] : exists(tokensPath) ? [agent] : [DEFAULT_TOKEN, agent];
  const tokens = [...present, ...names.filter((name) => !present.some((token) => token.name === name)).map(newToken)];
  if (tokens.length > present.length) writeTokens(changes, tokensPath, tokens);
  return tokens;
}

function hasRouteFor({ routes }: Config, preset: string | undefined): boolean {
  return routes.some(({ match }) => !preset || match.host === presetHost(preset));
}

async function agentCautions(agent: string, instance: Instance): Promise<string[]> {
  const placeholders = exists(instance.configPath) ? placeholdersOf(await loadConfig(instance.configPath)) : [];
  return INTEGRATIONS[agent]!.cautions(instance, placeholders);
}
