import { exists } from "../base/files.ts";
import { placeholdersOf } from "../config/entries.ts";
import type { Instance } from "../config/instance.ts";
import type { Config } from "../config/types/config.ts";
import { straySetups } from "../agents/settings/earlier_setup.ts";
import { foreignProxyCaution } from "../agents/settings/foreign_proxy.ts";
import { isTracked } from "../project/git_ignore.ts";
import { type Installed, installedFor, readInstalled } from "../agents/settings/installed.ts";
import { AGENTS, SETUP_AGENTS, subscriptions } from "../agents/agents.ts";
import { PROXY_NAMES, refusedVariable } from "../clients/proxy_url.ts";
import { displacementCautions, SettingsFile } from "../agents/settings/settings_file.ts";
import type { Project } from "../project/project.ts";
import { pointsAt } from "../secrets/tool_environment.ts";
import { fail, failures, isShared, ok, runFix, type Verdict, warn } from "./verdict.ts";

export async function* checkAgents({ config, instance }: Project): AsyncGenerator<Verdict> {
  const strays = straySetups(instance).map(({ file }) => file);
  for (const file of strays) yield fail(`${file} was set up for another folder`, runFix(instance, "setup"));

  for (const record of installedFor(instance).filter(({ file }) => !strays.includes(file))) {
    yield await examine(record, config, instance);
    const agent = SETUP_AGENTS[record.name]!;
    const cautions = [
      ...agent.loginCautions?.(instance) ?? [],
      ...agent.placeholderCautions?.(placeholdersOf(config)) ?? [],
    ];
    for (const message of [...cautions, ...displacementCautions(record)]) yield { status: "warn", message };
    for (const { message, fix } of agent.overrides(record, instance, config)) yield warn(message, fix);
  }
  for (const agent of AGENTS) {
    for (const { message, fix } of agent.cautions?.(instance) ?? []) yield warn(message, fix);
  }
  for (const name of Object.keys(SETUP_AGENTS)) yield* checkUnrecorded(name, config, instance, strays);
  for (const login of await subscriptions()) yield* login.check(instance, config);

  const foreign = foreignProxyCaution(instance, config);
  if (foreign) yield warn(foreign.message, foreign.fix);
}

async function examine({ name, file, written }: Installed, config: Config, instance: Instance): Promise<Verdict> {
  const fix = runFix(instance, "setup", name);
  const { variables } = new SettingsFile(name, file);
  const { SSL_CERT_FILE: bundle } = variables;
  const hasTokens = exists(instance.tokensPath);
  // Either spelling is enough, but one that leads elsewhere wins with some client.
  const proxies = PROXY_NAMES.flatMap((key) => key in variables || key === "HTTPS_PROXY" ? String(variables[key]) : []);
  if (!proxies.every((proxy) => pointsAt(proxy, config.listen))) {
    return fail(`${file} does not point at port ${config.listen}`, fix);
  }
  if (refusedVariable(variables, instance, config.listen)) return fail(`${file} has no valid token`, fix);
  if (config.tls.enabled && !(bundle && exists(bundle))) return fail(`${file} names no CA bundle that exists`, fix);
  if (hasTokens && await isTracked(file)) {
    return fail(`git tracks ${file}`, "Run `git rm --cached` on it, and rotate the token.");
  }
  if (hasTokens && isShared(file)) return warn(`other users can read the token in ${file}`, fix);
  const changed = Object.keys(written).filter((key) => key in variables && variables[key] !== written[key]);
  if (changed.length > 0) return warn(`${file} overrides Cordon's ${changed.join(", ")}`, fix);
  return ok(`${name} is set up in ${file}`);
}

/** Settings that lead to this port though no setup of this instance wrote them: by hand, or for another instance. */
function* checkUnrecorded(name: string, config: Config, instance: Instance, strays: string[]): Generator<Verdict> {
  const agent = SETUP_AGENTS[name]!;
  const users = agent.file({ ...instance, scope: "user" });
  const own = agent.userScopeOnly && instance.scope !== "user" ? undefined : agent.file(instance);
  if (strays.some((file) => file === own) || readInstalled(instance).some((record) => record.name === name)) return;
  for (const file of new Set([own ?? users, users])) {
    try {
      if (!refusedVariable(new SettingsFile(name, file).variables, instance, config.listen)) continue;
      const fix = file === own ? runFix(instance, "setup", name) : "Give this config another `listen` port.";
      yield fail(`${file} points at port ${config.listen} with no token that is valid here`, fix);
    } catch (error) {
      if (file === own) yield* failures(error).map((verdict): Verdict => ({ ...verdict, status: "warn" }));
    }
  }
}
