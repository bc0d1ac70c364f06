// What a workspace's sandboxes are made from: the one for the program, and the one that reads its work.

import { SETUP_AGENTS } from "../../agents/agents.ts";
import { ifPresent, peekText } from "../../base/files.ts";
import { inspect, isWithin } from "../../base/links.ts";
import { dirname, realPath } from "../../base/paths.ts";
import type { Project } from "../../project/project.ts";
import { readKeyRecord } from "../keys/record.ts";
import { isolatedProgram, type Program } from "../launch/program.ts";
import { type Hidden, withHidden } from "../plan/hidden.ts";
import type { Plan } from "../plan/plan.ts";
import { findPlaces, type Places } from "../survey/places.ts";
import { livePlan } from "../survey/live_plan.ts";
import { USERS_BRANCHES } from "./branch.ts";
import { pathInside, planWorkspace } from "./plan.ts";
import { START } from "./scripts.ts";
import type { Setting } from "./snapshot.ts";
import type { Workspace } from "./workspace.ts";

/** The places of `run --isolate`, widened to the whole checkout, and with the workspace's own kept folder. */
export async function placesFor({ instance, config }: Project, { checkout, state, clone }: Workspace): Promise<Places> {
  const write = [...config.isolate?.write ?? [], ...checkout.path === checkout.project ? [] : [checkout.path]];
  return { ...await findPlaces(instance, { ...config.isolate, write }), state, clone };
}

/** It hides all that a run's sandbox does, since the program's git filters run in it. */
export async function snapshotSetting(project: Project, workspace: Workspace): Promise<Setting & { live: Plan }> {
  const { config } = project;
  const live = await livePlan(project, { places: await placesFor(project, workspace) });
  // With no proxy running, the secrets are unknown, and so are their copies in the files where a run has found one.
  const keyFiles = readKeyRecord(live.places).masked.filter(({ path }) => inspect(path)?.isFile)
    .map(({ path }): Hidden => ({ path, kind: "file", reason: "holds a key" }));
  const plan = planWorkspace(withHidden(live, keyFiles), workspace, config);
  const program = (argv: readonly string[]): Program => ({
    ...isolatedProgram(argv, { config, live, plan, clientVariables: {} }),
    seeds: {},
  });
  return { live, plan, program };
}

/** Has the program start in the clone, once that has the project's news. */
export async function startIn(
  workspace: Workspace,
  program: Program,
  { project, live, isNew }: { project: Project; live: Plan; isNew: boolean },
): Promise<Program> {
  const { checkout, branch, mirror, carried, delivery: { head, tip } } = workspace;
  const carries = carry(workspace, untrackedFiles(project, live));
  const [isMerged, branchAt] = isNew ? [] : await Promise.all([
    tip !== head && checkout.git.borrowingFrom(mirror).hasAll([tip], USERS_BRANCHES),
    workspace.mirrorGit.find("rev-parse", "--verify", "--quiet", `refs/heads/${branch}`),
  ]);
  const { cwd } = live.places;
  const args = [
    mirror,
    carries ? carried : "",
    head,
    isMerged ? tip : "",
    // The workspace's own last delivery is no news to it, and would make every start fetch objects.
    branchAt === tip ? `^refs/heads/${branch}` : "",
    isNew ? "new" : "",
    pathInside(workspace, isWithin(cwd, checkout.path) ? cwd : checkout.path),
  ];
  const { PATH } = program.env;
  const path = PATH?.split(":").map((folder) => pathInside(workspace, folder)).join(":");
  return {
    ...program,
    argv: ["/bin/sh", "-c", START, "cordon", ...args, ...program.argv],
    env: { ...program.env, ...path && { PATH: path } },
  };
}

/** By path: agents' settings less their tokens, and the CA's certificate, since variables name it. */
function untrackedFiles({ instance, config }: Project, { rules, places }: Plan): Map<string, string> {
  const owner = { ...instance, scope: "project" as const, configPath: `${places.project}/cordon.toml` };
  const settings = Object.values(SETUP_AGENTS).map((agent) => agent.file(owner));
  const files = new Map(
    rules.filter(({ path, kind }) => kind === "file" && settings.includes(path))
      .map(({ path, standIn = "" }) => [path, standIn]),
  );
  const ca = config.tls.ca_cert_path;
  return ca ? files.set(ca, peekText(realPath(ca))) : files;
}

/** Tells whether there was anything to carry. */
function carry({ checkout, carried }: Workspace, files: ReadonlyMap<string, string>): boolean {
  ifPresent(() => Deno.removeSync(carried, { recursive: true }));
  Deno.mkdirSync(carried);
  const wanted = [...files].filter(([path, text]) => text !== "" && isWithin(path, checkout.path));
  for (const [path, text] of wanted) {
    const copy = carried + path.slice(checkout.path.length);
    Deno.mkdirSync(dirname(copy), { recursive: true });
    Deno.writeTextFileSync(copy, text);
  }
  return wanted.length > 0;
}
