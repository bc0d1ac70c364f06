import { withLookupsRemembered } from "../../base/links.ts";
import type { Project } from "../../project/project.ts";
import type { Fingerprint } from "../../secrets/fingerprints.ts";
import { guardedSecrets, type HiddenKeys, hideKeys } from "../keys/hide.ts";
import { likelyFiles } from "../keys/likely_files.ts";
import { type Plan, planSandbox } from "../plan/plan.ts";
import { type GitSetting, readGitSettings } from "./git_settings.ts";
import { survey, type SurveyRequest } from "./survey.ts";

/** The plan for a run in the project's own folder, and what else was learnt in making it. */
export interface LivePlan extends Plan, Omit<HiddenKeys, "plan"> {
  readonly git: readonly GitSetting[];
  readonly fingerprints: readonly Fingerprint[];
}

const NO_PORTS = { ports: [], routedPorts: [], publish: [] };

export type PlanRequest = Pick<SurveyRequest, "places"> & Partial<Pick<SurveyRequest, "program" | "ports">>;

export async function livePlan(
  project: Project,
  { places, program, ports = NO_PORTS }: PlanRequest,
): Promise<LivePlan> {
  // The folders are searched while git and the proxy work on their answers.
  const [git, fingerprints, likely] = await Promise.all([
    readGitSettings(places),
    guardedSecrets(project),
    likelyFiles(places, project.instance),
  ]);
  const facts = withLookupsRemembered(() => survey({ ...project, places, program, ports, obeyedByGit: git.obeyed }));
  const { plan, ...keys } = await hideKeys(planSandbox(facts), project, { fingerprints, likely });
  return { ...plan, ...keys, git: git.users, fingerprints };
}
