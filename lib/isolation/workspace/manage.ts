// Listing, fetching and removing workspaces.

import { CordonError, ignore, messageOf } from "../../base/errors.ts";
import { entriesIn, isWithin } from "../../base/links.ts";
import { commandFor } from "../../config/command_line.ts";
import type { Instance } from "../../config/instance.ts";
import type { Project } from "../../project/project.ts";
import { clearAbandonedSandboxes, leftFolder } from "../launch/stray_work.ts";
import { type BranchUpdate, projectHas, updateBranch } from "./branch.ts";
import { type Changes, changesIn } from "./changes.ts";
import { findCheckout } from "./checkout.ts";
import { snapshotSetting } from "./setting.ts";
import { type Snapshot, takeSnapshot } from "./snapshot.ts";
import { sweep, Workspace } from "./workspace.ts";

export interface Listing {
  readonly name: string;
  readonly branch: string;
  readonly running: boolean;
  /** False if it may hold work that is not on the branch yet. */
  readonly fetched: boolean;
  /** The commits on the branch that the project's HEAD lacks. */
  readonly ahead: number;
  readonly path: string;
}

/** What came of bringing a workspace's work to the project. */
export interface Fetched extends BranchUpdate, Pick<Snapshot, "step" | "left"> {
  readonly name: string;
  readonly branch: string;
  /** Undefined if the project's HEAD has it all. */
  readonly changes: Changes | undefined;
}

/** It reads nothing that a program wrote. */
export async function listWorkspaces(instance: Instance): Promise<Listing[]> {
  const checkout = await findCheckout(instance);
  return await Promise.all(
    Workspace.all(checkout).map(async ({ name, branch, running, fetched, clone }) => {
      const ahead = Number(await checkout.git.find("rev-list", "--count", `HEAD..refs/heads/${branch}`, "--") ?? 0);
      return { name, branch, running, fetched, ahead, path: clone };
    }),
  );
}

export async function findWorkspace(instance: Instance, name: string): Promise<Workspace> {
  const workspace = new Workspace(await findCheckout(instance), name);
  if (workspace.exists) return workspace;
  throw new CordonError(`there is no workspace ${name}`, `\`${commandFor(instance, "workspace list")}\` names them.`);
}

/** It also shows a program that is running the project's newest commits. */
export async function fetchWorkspace(project: Project, workspace: Workspace): Promise<Fetched> {
  using lock = workspace.running ? undefined : await workspace.tryLock();
  await workspace.refreshMirror();
  return await deliver(project, workspace, { last: !!lock });
}

/** `last` says that no program is running there, so that nothing will be left to fetch. */
export async function deliver(
  project: Project,
  workspace: Workspace,
  { last, signal }: { last: boolean; signal?: AbortSignal },
): Promise<Fetched> {
  const { name, branch, checkout } = workspace;
  try {
    const { live, ...setting } = await snapshotSetting(project, workspace);
    using _lock = await workspace.lockMirror();
    const snapshot = await takeSnapshot(workspace, { ...setting, signal });
    const obeyed = live.rules.filter(({ path, access }) => access !== "write" && isWithin(path, checkout.path));
    const tip = Promise.withResolvers<string>();
    const counting = tip.promise.then((tip) => changesIn(workspace, tip, obeyed.map(({ path }) => path)));
    counting.catch(ignore);
    const update = await updateBranch(workspace, snapshot, tip.resolve);
    if (last) workspace.fetched = !update.obstacle && !snapshot.step;
    return { ...update, name, branch, step: snapshot.step, left: snapshot.left, changes: await counting };
  } catch (error) {
    const [run, fetch] = [`run --workspace ${name}`, `workspace fetch ${name}`].map((line) =>
      commandFor(project.instance, line)
    );
    throw new CordonError(
      `the work of workspace ${name} was not fetched: ${messageOf(error)}`,
      `It is still there. Look at it with \`${run} -- sh\`, or try again with \`${fetch}\`.`,
    );
  }
}

/** With a `project`, it first makes sure that no work would be lost. The branch stays. */
export async function removeWorkspace(workspace: Workspace, project: Project | undefined): Promise<void> {
  using lock = await workspace.tryLock();
  if (!lock) throw new CordonError(`workspace ${workspace.name} is running`, "End its program first.");
  if (project) await requireNothingLost(project, workspace);
  await workspace.delete();
  await sweep(workspace.checkout);
}

async function requireNothingLost(project: Project, workspace: Workspace): Promise<void> {
  const { name } = workspace;
  const force = "--force drops it.";
  const { isFetched, left } = await findUnfetched(project, workspace).catch((error) => {
    throw new CordonError(`workspace ${name} may hold work that the project lacks: ${messageOf(error)}`, force);
  });
  const lost = [...isFetched ? [] : ["commits or changes that are not on a branch here"], ...left];
  if (lost.length === 0) return;
  const fix = left.length > 0
    ? `Merge or drop it there, with \`${commandFor(project.instance, `run --workspace ${name}`)} -- sh\`.`
    : `\`${commandFor(project.instance, `workspace fetch ${name}`)}\` brings it over.`;
  throw new CordonError(`workspace ${name} has work that the project lacks: ${lost.join(", ")}`, `${fix} ${force}`);
}

/** `left` is the work that no fetch would bring. */
async function findUnfetched(project: Project, workspace: Workspace): Promise<{ isFetched: boolean; left: string[] }> {
  await workspace.refreshMirror();
  const setting = await snapshotSetting(project, workspace);
  const { places } = setting.plan;
  using _lock = await workspace.lockMirror();
  const snapshot = await takeSnapshot(workspace, setting);
  await clearAbandonedSandboxes(places);
  const hasStrayWork = entriesIn(leftFolder(places)).some(({ name }) =>
    entriesIn(`${leftFolder(places)}/${name}`).length > 0
  );
  const left = [
    ...snapshot.step ? [`a ${snapshot.step} that is half done`] : [],
    ...snapshot.left,
    ...hasStrayWork ? [`the files in ${leftFolder(places)}`] : [],
  ];
  return { isFetched: await projectHas(workspace, snapshot), left };
}
