// What `cordon doctor` looks at. Nothing here changes a file.

import { commandFor } from "../config/command_line.ts";
import type { Instance } from "../config/instance.ts";
import { needsApproval } from "../project/approval/approval.ts";
import { openProject, type Project } from "../project/project.ts";
import { checkAgents } from "./agents.ts";
import { checkClients } from "./clients.ts";
import { checkIsolation } from "./isolation.ts";
import { checkListeners } from "./listeners.ts";
import { checkPorts } from "./ports.ts";
import { checkRoutes } from "./routes.ts";
import { checkProviders, checkSecrets } from "./secrets.ts";
import { checkService } from "./service.ts";
import { checkTls } from "./tls.ts";
import { checkTokens } from "./tokens.ts";
import { checkUpstreamProxy } from "./upstream_proxy.ts";
import { type Check, failures, ok, type Verdict } from "./verdict.ts";

export interface Finding extends Verdict {
  readonly check: string;
}

const CHECKS: Readonly<Record<string, Check>> = {
  approval: checkApproval,
  routes: checkRoutes,
  tls: checkTls,
  ports: checkPorts,
  tokens: checkTokens,
  providers: checkProviders,
  secrets: checkSecrets,
  upstream_proxy: checkUpstreamProxy,
  listeners: checkListeners,
  agents: checkAgents,
  clients: checkClients,
  service: checkService,
  isolation: checkIsolation,
};

export async function examine(instance: Instance): Promise<Finding[]> {
  let project: Project;
  try {
    project = await openProject(instance);
  } catch (error) {
    return failures(error).map((verdict) => ({ check: "config", ...verdict }));
  }
  const findings: Finding[] = [{ check: "config", ...ok(instance.configPath) }];
  for (const [check, verdicts] of Object.entries(CHECKS)) {
    try {
      for await (const verdict of verdicts(project)) findings.push({ check, ...verdict });
    } catch (error) {
      findings.push(...failures(error).map((verdict) => ({ check, ...verdict })));
    }
  }
  return findings;
}

/** A config that lacks a needed approval never gets as far as the checks, and doing without is no fault. */
async function* checkApproval({ instance }: Project): AsyncGenerator<Verdict> {
  if (await needsApproval(instance)) yield ok("the config is approved as it stands");
  else yield ok(`not in use; if an agent can edit the config, run \`${commandFor(instance, "approve")}\``);
}
