// The files that `setup` writes for a project and its agents. All of them change, or none.

import { exists, FileChanges, lockFolder } from "../base/files.ts";
import { dirname } from "../base/paths.ts";
import { cordonLogin } from "../clients/proxy_url.ts";
import { clientVariables } from "../clients/variables.ts";
import type { Instance } from "../config/instance.ts";
import type { Token } from "../policy/token_file.ts";
import { ensureConfig } from "../project/first_config.ts";
import { type Original, recordAsIndependent } from "../project/identity/originals.ts";
import { ensureId } from "../project/identity/project_id.ts";
import { adaptConfig } from "../project/identity/relocation.ts";
import { openProject, type Project } from "../project/project.ts";
import { registerIfNew } from "../project/registry.ts";
import { issueTokens } from "../project/tokens.ts";
import { caPaths, ensureCa } from "../tls/ca.ts";
import { straySetups } from "./settings/earlier_setup.ts";
import { install } from "./settings/install.ts";
import { type Installed, installedFor } from "./settings/installed.ts";
import { refreshAgents } from "./settings/refresh.ts";

export interface SetupRequest {
  readonly agent: string | undefined;
  readonly withTokens: boolean;
  readonly withSkill: boolean;
  readonly originals: readonly Original[];
}

export interface SetupOutcome {
  readonly project: Project;
  readonly tokens: readonly Token[] | undefined;
  /** The agent that was named, and any that came along from another folder. */
  readonly records: readonly Installed[];
  /** About the other agents, which are brought up to date afterwards. */
  readonly warnings: readonly string[];
}

export async function setUp(instance: Instance, request: SetupRequest): Promise<SetupOutcome> {
  const { agent, withTokens, withSkill, originals } = request;
  using changes = new FileChanges();
  changes.makeFolder(dirname(instance.configPath));
  using _lock = await lockFolder(dirname(instance.configPath));
  const config = await adaptConfig(changes, instance, await ensureConfig(changes, instance), originals);
  const ca = caPaths(config.tls);
  if (ca) await ensureCa(ca, changes);

  const strays = straySetups(instance);
  const agents = [...strays, ...installedFor(instance)].map((record) => ({
    name: record.name,
    holdsToken: cordonLogin(record.written.HTTPS_PROXY) !== undefined,
    isStray: strays.includes(record),
  }));
  const relocated = originals.length > 0;
  const tokens = withTokens ? issueTokens(changes, instance, { named: agent, agents, relocated }) : undefined;
  // Only after the tokens, so that a moved project is at no moment open.
  recordAsIndependent(changes, instance, originals);
  ensureId(changes, instance, config);
  const project = await openProject(instance, config);

  const records: Installed[] = [];
  for (const name of new Set([...agent ? [agent] : [], ...strays.map(({ name }) => name)])) {
    const token = tokens?.find((token) => token.name === name)?.value;
    records.push(await install(changes, { name, project, token, withSkill: withSkill && name === agent }));
  }
  if (records.length === 0) await clientVariables(changes, { project, token: undefined });
  registerIfNew(changes, instance, config.listen);
  changes.commit();

  const others = installedFor(instance).filter(({ file }) => exists(file) && !records.some((it) => it.file === file));
  return { project, tokens, records, warnings: await refreshAgents(project, others) };
}
