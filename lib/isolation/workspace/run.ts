// `run --workspace`: an isolated run in a clone, whose work is fetched at the end.

import { onSignal } from "../../base/debugger_guard.ts";
import { CordonError, ignore } from "../../base/errors.ts";
import { isWithin } from "../../base/links.ts";
import { commandFor } from "../../config/command_line.ts";
import type { Project } from "../../project/project.ts";
import { warnOfPaths } from "../launch/report.ts";
import { previewRun, runIsolated, type RunRequest, type Terminal } from "../launch/run.ts";
import type { Section } from "../plan/describe.ts";
import { trackedAmong } from "../survey/git_queries.ts";
import type { LivePlan } from "../survey/live_plan.ts";
import { findCheckout } from "./checkout.ts";
import { checkCopies, copyInto } from "./copy.ts";
import { createWorkspace, startingCommit } from "./create.ts";
import { deliver, type Fetched } from "./manage.ts";
import { planWorkspace } from "./plan.ts";
import { placesFor, startIn } from "./setting.ts";
import { Workspace } from "./workspace.ts";

/** What a new workspace starts with. */
interface Contents {
  readonly commit: string;
  readonly copies: readonly string[];
}

/** What the program could see, write and reach. No workspace is made. */
export async function previewWorkspace(name: string, request: RunRequest, terminal: Terminal): Promise<Section[]> {
  const { project } = request;
  const workspace = new Workspace(await findCheckout(project.instance), name);
  const places = await placesFor(project, workspace);
  const { copies = [] } = await contentsIfNew(project, workspace) ?? {};
  const plan = (live: LivePlan) => Promise.resolve(planWorkspace(live, workspace, project.config));
  const sections = await previewRun({ ...request, relocation: { places, plan } }, terminal);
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
  using held = new DisposableStack();
  const hold = (lock: Disposable | undefined): void => {
    if (held.use(lock)) return;
    const fetch = commandFor(project.instance, `workspace fetch ${name}`);
    throw new CordonError(
      `workspace ${name} is already running`,
      `Choose another name. \`${fetch}\` gets its work so far.`,
    );
  };
  const places = await placesFor(project, workspace);
  const contents = await contentsIfNew(project, workspace);
  if (!contents) hold(await workspace.tryLock());

  // These go on while the sandbox is planned and started.
  const reading = Promise.all([hasUncommitted(project, workspace), !contents && workspace.refreshMirror()]);
  reading.catch(ignore);
  const code = await runIsolated({
    ...request,
    relocation: {
      places,
      async plan(live) {
        const plan = planWorkspace(live, workspace, project.config);
        // Only now have the secrets been read, so that their copies in ignored files are known.
        if (contents) hold(await create(workspace, contents, live, terminal));
        return plan;
      },
      async program(program, live) {
        const [isDirty] = await terminal.progress("Reading the project", reading);
        if (isDirty) terminal.warn("the project has uncommitted changes, which are left out of the workspace.");
        const started = await startIn(workspace, program, { project, live, isNew: contents !== undefined });
        workspace.fetched = false;
        return started;
      },
    },
  }, terminal);

  const stop = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM"] as const) onSignal(signal, () => stop.abort());
  const delivery = deliver(project, workspace, { last: true, signal: stop.signal });
  return { code, fetched: await terminal.progress(`Fetching workspace ${name}`, delivery).catch((error) => error) };
}

async function contentsIfNew({ config }: Project, workspace: Workspace): Promise<Contents | undefined> {
  if (workspace.exists) return undefined;
  const commit = await startingCommit(workspace);
  return { commit, copies: await checkCopies(workspace.checkout, config.isolate?.copy ?? []) };
}

async function create(
  workspace: Workspace,
  { commit, copies }: Contents,
  { rules, places }: LivePlan,
  terminal: Terminal,
): Promise<Disposable | undefined> {
  const { name, checkout } = workspace;
  terminal.note(`Making workspace ${name} from commit ${commit.slice(0, 7)}.`);
  const hidden = rules.filter(({ path, access }) => access === "none" && isWithin(path, checkout.path));
  const tracked = await trackedAmong(hidden.map(({ path }) => path), places);
  warnOfPaths(terminal, "a workspace shows all that is committed, so it cannot hide:", tracked);
  return await createWorkspace(workspace, commit, {
    progress: terminal.progress,
    furnish: (clone) => copyInto(clone, { checkout, paths: copies, rules }),
  });
}

/** An untracked config does not count, since a workspace uses the project's. */
async function hasUncommitted({ instance }: Project, { checkout: { git, path } }: Workspace): Promise<boolean> {
  // Git would run a submodule's own filters, and `run --isolate` may have planted that.
  const status = ["status", "--porcelain", "-z", "--untracked-files=normal", "--ignore-submodules=dirty"];
  const entries = await git.list(...status).catch(() => []);
  return entries.some((entry) => `${path}/${entry.slice(3)}` !== instance.configPath);
}
