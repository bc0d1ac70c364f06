// Prints the ms that it takes to plan a sandbox, with the search for keys if the argument is `search`. It runs in a new
// process each time, as it does for users.

import { withLookupsRemembered } from "../lib/base/links.ts";
import { findInstance } from "../lib/config/instance.ts";
import { planSandbox } from "../lib/isolation/plan/plan.ts";
import { gitFacts } from "../lib/isolation/survey/git_fit.ts";
import { readGitSettings } from "../lib/isolation/survey/git_settings.ts";
import { livePlan } from "../lib/isolation/survey/live_plan.ts";
import { findPlaces } from "../lib/isolation/survey/places.ts";
import { survey } from "../lib/isolation/survey/survey.ts";
import { openProject } from "../lib/project/project.ts";

const project = await openProject(await findInstance({}));
const places = await findPlaces(project.instance);

async function withoutSearch() {
  const { obeyed: obeyedByGit } = await readGitSettings(places);
  const ports = { ports: [], routedPorts: [], publish: [] };
  return planSandbox(withLookupsRemembered(() => survey({ ...project, places, ports, obeyedByGit })));
}

const began = performance.now();
const plan = Deno.args[0] === "search" ? await livePlan(project, { places }) : await withoutSearch();
if (!plan.gitFacts) await gitFacts(plan);
const ms = performance.now() - began;
const files = plan.record?.masked.filter(({ path }) => path.startsWith(places.project)).length ?? 0;
console.log(JSON.stringify({ ms, files }));
