// Prints the ms from a finished plan to git's answers about it, with the search for keys if the argument is `search`.
// It runs in a new process each time, as it does for users.

import { findInstance } from "../lib/config/instance.ts";
import { guardedSecrets, hideKeys } from "../lib/isolation/keys/hide.ts";
import { planSandbox } from "../lib/isolation/plan/plan.ts";
import { gitFacts } from "../lib/isolation/survey/git_fit.ts";
import { readGitSettings } from "../lib/isolation/survey/git_settings.ts";
import { findPlaces } from "../lib/isolation/survey/places.ts";
import { survey } from "../lib/isolation/survey/survey.ts";
import { openProject } from "../lib/project/project.ts";

const project = await openProject(await findInstance({}));
const places = await findPlaces(project.instance);
const { obeyed } = await readGitSettings(places);
const plan = planSandbox(
  survey({ ...project, places, ports: { ports: [], routedPorts: [], publish: [] }, obeyedByGit: obeyed }),
);

const began = performance.now();
const keys = Deno.args[0] === "search" ? await hideKeys(plan, project, await guardedSecrets(project)) : undefined;
if (!keys?.gitFacts) await gitFacts(plan);
const files = keys?.record.masked.filter(({ path }) => path.startsWith(places.project)).length ?? 0;
console.log(JSON.stringify({ ms: performance.now() - began, files }));
