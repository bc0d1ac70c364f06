// The order of an isolated run, from checking the setup to the report at its end.

import { CordonError, ignore } from "../../base/errors.ts";
import { FileChanges } from "../../base/files.ts";
import { recordIsolatedFolder } from "../../base/isolated_folders.ts";
import type { Logger } from "../../base/log.ts";
import { type Environment, findProgram, usersPath } from "../../base/subprocess.ts";
import { clientVariables } from "../../clients/variables.ts";
import { commandFor } from "../../config/command_line.ts";
import { Lease } from "../../daemon/lease.ts";
import { RunToken } from "../../daemon/run_token.ts";
import { startSharedProxy } from "../../daemon/shared_proxy.ts";
import { guardFolders } from "../../project/guard.ts";
import type { Project } from "../../project/project.ts";
import { type KeyNotice, newWarnings } from "../keys/hide.ts";
import { describePlan, openings, type Section } from "../plan/describe.ts";
import type { Plan, Rule } from "../plan/plan.ts";
import { withCaches } from "../survey/caches.ts";
import { fitToGit, gitFacts, headsOf, outOfView } from "../survey/git_fit.ts";
import { requireNoHazard } from "../survey/hazards.ts";
import { type LivePlan, livePlan } from "../survey/live_plan.ts";
import { findPlaces, type Places } from "../survey/places.ts";
import { type PortRequest, portsFor } from "../survey/ports.ts";
import { CopyRefresh } from "./copy_refresh.ts";
import { PrivateCopies } from "./private_copies.ts";
import { isolatedProgram, type Program } from "./program.ts";
import { type Reader, reportChanges, reportStrayWork, settleCopies, warnOfPaths } from "./report.ts";
import { ownCode } from "./runtime.ts";
import { Sandbox } from "./sandbox.ts";
import { clearAbandonedSandboxes } from "./stray_work.ts";
import { announcePlan, type Plans, RunMarker, unreportedChanges, watchRules } from "./watch.ts";

export interface RunRequest extends PortRequest {
  readonly project: Project;
  readonly argv: readonly string[];
  readonly relocation?: Relocation;
}

/** What moves a run out of the project's own folder, into a workspace. */
export interface Relocation {
  readonly places: Places;
  /** Each is given what the run would have had in the project. */
  plan(live: LivePlan): Promise<Plan>;
  program?(program: Program, live: Plan): Promise<Program>;
}

/** The user's side of a run, which the command line provides. */
export interface Terminal extends Reader {
  readonly log: Logger;
  /** Holds warnings and log lines back while the program has the screen, and then sums them up. */
  during<T>(program: () => Promise<T>, token: string): Promise<T>;
  /** Shows that slow work is going on. */
  progress<T>(label: string, work: Promise<T>): Promise<T>;
  warnIfStale(): Promise<unknown>;
  /** Calls `send` with each signal that is meant for the program. */
  forwardSignals(send: (signal: Deno.Signal) => void): void;
}

/** A request whose setup has been found safe. */
interface CheckedRun extends RunRequest {
  readonly places: Places;
}

/** What the program could see, write and reach. Nothing is run or stored. */
export async function previewRun(request: RunRequest, terminal: Terminal): Promise<Section[]> {
  const run = await check(request, terminal);
  using changes = new FileChanges();
  await (await import("../keys/preview.ts")).readQuietSecrets(run.project);
  const variables = await variablesFor(run, changes);
  const { live, fitted: plan } = await plansFor(run);
  cautionsFor(run, live).forEach(terminal.warn);
  const { env } = isolatedProgram(run.argv, { config: run.project.config, live, plan, clientVariables: variables });
  const keys = noticesFor(run, live).map(({ message, fix }) => [`${message}. ${fix}`]);
  return [...describePlan(plan, Object.keys(env), run.project.config), ["Keys in files", keys]];
}

/** Gives the program's exit code. */
export async function runIsolated(request: RunRequest, terminal: Terminal): Promise<number> {
  const checked = await check(request, terminal);
  await distrustFolders(checked, terminal);
  await using running = new AsyncDisposableStack();
  const lease = running.use(new Lease(checked.project, terminal.log, startSharedProxy));
  const run = { ...checked, project: await terminal.progress("Checking secrets", lease.acquire()) };
  const { instance, config } = run.project;
  const token = running.use(await RunToken.admit(instance));
  // The plan shows the files that the variables name, so they come first.
  using changes = new FileChanges();
  const variables = await variablesFor(run, changes, token.value);
  changes.commit();

  const { live, ignored, ...plans } = await plansFor(run);
  const { plan, stale, ...made } = await PrivateCopies.make(plans.fitted, ignored);
  using copies = made.copies;
  running.use(announcePlan(plan));
  const sandbox = running.use(await Sandbox.open(plan));

  // This goes on while the sandbox starts.
  await terminal.warnIfStale();
  const program = isolatedProgram(run.argv, { config, live, plan, clientVariables: variables });
  for (const warning of newWarnings({ ...live, plan: live, notices: noticesFor(run, live) })) terminal.warn(warning);
  cautionsFor(run, live).forEach(terminal.warn);
  const heads = await headsOf(plans.fitted);
  warnOfPaths(terminal, "the project has moved on from changes that an earlier run left unapplied in:", stale);
  reportStrayWork(terminal, await clearAbandonedSandboxes(plan.places));
  const cutShort = await unreportedChanges(plans);
  const resumed = cutShort.stuck.length > 0 ? copies.changes().map(({ path }) => path) : [];
  reportChanges(terminal, "since an isolated run that was cut short began", cutShort, resumed);

  const refresh = running.use(new CopyRefresh(copies, plan, (replace) => sandbox.order({ replace })));
  using marker = new RunMarker(plans, heads);
  try {
    const started = await run.relocation?.program?.(program, live) ?? program;
    return await terminal.during(() => supervise(sandbox, { program: started, token }, terminal), token.value);
  } finally {
    const [, report] = await Promise.all([running.disposeAsync(), marker.report()]);
    const followed = [...await refresh.inStep(), ...copies.changes().map(({ path }) => path)];
    reportChanges(terminal, "during this run", report, followed);
    reportStrayWork(terminal, sandbox.strayWork);
    await settleCopies(copies, terminal);
  }
}

/** Throws if the setup would give the sandbox away, and warns of what only weakens it. */
async function check(request: RunRequest, terminal: Terminal): Promise<CheckedRun> {
  const { instance, config } = request.project;
  const places = request.relocation?.places ?? await findPlaces(instance, config.isolate);
  requireNoHazard(config, places, ownCode());
  for (const caution of openings(config)) terminal.warn(caution);
  return { ...request, places };
}

/** `live` is what a run in the project's own folder gets. */
async function plansFor(run: CheckedRun): Promise<Plans & { live: LivePlan; ignored: readonly string[] }> {
  const ports = await portsFor(run.project.config, run);
  const live = await livePlan(run.project, { ...run, ports, program: findProgram(run.argv[0] ?? "", usersPath()) });
  const strict = withCaches(await run.relocation?.plan(live) ?? live);
  const facts = live.gitFacts ?? await gitFacts(strict);
  return { live, strict, fitted: fitToGit(strict, facts), ignored: facts.ignored };
}

function cautionsFor({ relocation }: CheckedRun, live: Plan): string[] {
  return relocation ? [] : outOfView(live);
}

/** A workspace has only the files that git tracks, and no stand-ins. */
function noticesFor({ relocation }: CheckedRun, { notices }: LivePlan): KeyNotice[] {
  return notices.filter(({ inView }) => inView || !relocation);
}

function variablesFor(run: CheckedRun, changes: FileChanges, token?: string): Promise<Environment> {
  const { config } = run.project;
  // As for an agent's settings, the modules that this shell has Node load are left out: they may be hidden.
  const existing = config.isolate?.env?.includes("NODE_OPTIONS") ? undefined : {};
  return clientVariables(changes, { project: run.project, token, existing });
}

/** From here on, a config that the program could have written needs approval, and no such program is looked up. */
async function distrustFolders(
  { project, places }: CheckedRun,
  terminal: Terminal,
): Promise<void> {
  const { instance } = project;
  if (await guardFolders(project, places.writable)) {
    const approve = commandFor(instance, "approve");
    terminal.note(`Approved ${instance.configPath} as it stands. Later changes need \`${approve}\`.`);
  }
  for (const folder of [...places.writable, places.state]) await recordIsolatedFolder(folder);
}

/** Runs the program to its end, passing signals on. */
async function supervise(
  sandbox: Sandbox,
  { program, token }: { program: Program; token: RunToken },
  terminal: Terminal,
): Promise<number> {
  let fatal: Rule | undefined;
  using watch = watchRules(sandbox.replaceable, (rule) => {
    if (!rule.mustHold) {
      return terminal.warn(`${rule.path} was replaced from outside, so it had no protection for the rest of the run.`);
    }
    fatal = rule;
    sandbox.kill();
  });
  const starting = sandbox.run(program, token);
  terminal.forwardSignals((signal) => starting.then(() => sandbox.order({ signal }), ignore));
  const caution = await starting;
  if (caution) terminal.warn(caution);

  const code = await sandbox.exited();
  watch[Symbol.dispose]();
  if (!fatal) return code;
  throw new CordonError(
    `the program was stopped: ${fatal.path}, ${fatal.reason}, was replaced or made during the run, and so was unprotected for a moment`,
    "Keep that file, or the key in it, outside the folders that the program can see.",
  );
}
