// `run --workspace`: an isolated run in a clone, whose work is fetched at the end.

import { onSignal } from "../../base/debugger_guard.ts";
import { CordonError, ignore } from "../../base/errors.ts";
import { printable } from "../../base/log.ts";
import { realPath } from "../../base/paths.ts";
import { commandFor } from "../../config/command_line.ts";
import type { Project } from "../../project/project.ts";
import { previewRun, type Relocation, runIsolated, type RunRequest, type Terminal } from "../launch/run.ts";
import { isWithin } from "../paths.ts";
import type { Section } from "../plan/describe.ts";
import type { Places } from "../survey/places.ts";
import { type LivePlan, livePlan } from "../survey/live_plan.ts";
import { findCheckout } from "./checkout.ts";
import { checkCopies, copyInto } from "./copy.ts";
import { createWorkspace, startingCommit } from "./create.ts";
import { deliver, type Fetched } from "./manage.ts";
import { planWorkspace } from "./plan.ts";
import { placesFor, startIn } from "./setting.ts";
import { Workspace } from "./workspace.ts";

/** What the program could see, write and reach. No workspace is made. */
export async function previewWorkspace(name: string, request: RunRequest, terminal: Terminal): Promise<Section[]> {
  const { project } = request;
  const workspace = new Workspace(await findCheckout(project.instance), name);
  const places = await placesFor(project, workspace);
  if (!workspace.exists) await startingCommit(workspace);
  const copies = workspace.exists ? [] : await checkCopies(workspace.checkout, project.config.isolate?.copy ?? []);
  const sections = await previewRun({ ...request, relocation: relocate(project, workspace, places) }, terminal);
  return [...sections, ["Copied into the new workspace", copies.map((path) => [path])]];
}

/** Gives the program's exit code, and what was fetched or why nothing was. */
export async function runInWorkspace(
  name: string,
  request: RunRequest,
  terminal: Terminal,
): Promise<{ code: number; fetched: Fetched | CordonError }> {
  const { project } = request;
  const workspace = new Workspace(await findCheckout(project.instance), name);
  const places = await placesFor(project, workspace);
  const isNew = !workspace.exists;
  using lock = isNew ? await create(project, workspace, places, terminal) : await workspace.tryLock();
  if (!lock) {
    const fetch = commandFor(project.instance, `workspace fetch ${name}`);
    throw new CordonError(
      `workspace ${name} is already running`,
      `Choose another name. \`${fetch}\` gets its work so far.`,
    );
  }

  // These go on while the sandbox starts.
  const ready = Promise.all([hasUncommitted(project, workspace), isNew || workspace.refreshMirror()]);
  ready.catch(ignore);
  const relocation = relocate(project, workspace, places);
  const code = await runIsolated({
    ...request,
    relocation: {
      ...relocation,
      async program(program) {
        const [isDirty] = await terminal.progress("Reading the project", ready);
        if (isDirty) terminal.warn("the project has uncommitted changes, which are left out of the workspace.");
        const started = await startIn(workspace, project, relocation.live(), program);
        workspace.fetched = false;
        return started;
      },
    },
  }, terminal);

  const stop = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM"] as const) onSignal(signal, () => stop.abort());
  const delivery = deliver(project, workspace, { live: relocation.live(), last: true, signal: stop.signal });
  return { code, fetched: await terminal.progress(`Fetching workspace ${name}`, delivery).catch((error) => error) };
}

/** `live` gives the plan that the workspace's was last made from. */
function relocate({ config }: Project, workspace: Workspace, places: Places): Relocation & { live(): LivePlan } {
  let live: LivePlan;
  const caPath = config.tls.ca_cert_path && realPath(config.tls.ca_cert_path);
  return {
    places,
    plan: (plan) => planWorkspace(live = plan, workspace, caPath),
    live: () => ({ ...live, ports: [], publish: [] }),
  };
}

async function create(
  project: Project,
  workspace: Workspace,
  places: Places,
  terminal: Terminal,
): Promise<Disposable | undefined> {
  const { name, checkout } = workspace;
  const live = await livePlan(project, { places });
  planWorkspace(live, workspace);
  const hidden = live.rules.filter(({ path, access }) => access === "none" && isWithin(path, checkout.path));
  const [commit, paths, committed] = await Promise.all([
    startingCommit(workspace),
    checkCopies(checkout, project.config.isolate?.copy ?? []),
    hidden.length > 0
      ? checkout.git.list("--literal-pathspecs", "ls-files", "-z", "--", ...hidden.map(({ path }) => path))
      : [],
  ]);
  if (committed.length > 0) {
    const names = committed.slice(0, 5).map(printable).join(", ");
    terminal.warn(
      `a workspace shows all that is committed, so it cannot hide ${names}${committed.length > 5 ? " and more" : ""}.`,
    );
  }
  terminal.note(`Making workspace ${name} from commit ${commit.slice(0, 7)}.`);
  return await createWorkspace(workspace, commit, {
    progress: terminal.progress,
    furnish: (clone) => copyInto(clone, { checkout, paths, rules: live.rules }),
  });
}

/** An untracked config does not count, since a workspace uses the project's. */
async function hasUncommitted({ instance }: Project, { checkout: { git, path } }: Workspace): Promise<boolean> {
  const entries = await git.list("status", "--porcelain", "-z", "--untracked-files=normal").catch(() => []);
  return entries.some((entry) => `${path}/${entry.slice(3)}` !== instance.configPath);
}
