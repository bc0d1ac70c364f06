// The order of an isolated run, from checking the setup to the report at its end.

import { CordonError, ignore } from "../../base/errors.ts";
import { FileChanges } from "../../base/files.ts";
import { recordIsolatedFolder } from "../../base/isolated_folders.ts";
import { type Logger, printable } from "../../base/log.ts";
import { type Environment, findProgram, usersPath } from "../../base/subprocess.ts";
import { clientVariables } from "../../clients/variables.ts";
import { commandFor } from "../../config/command_line.ts";
import { Lease } from "../../daemon/lease.ts";
import { RunToken } from "../../daemon/run_token.ts";
import { guardFolders } from "../../project/guard.ts";
import type { Project } from "../../project/project.ts";
import { type KeyNotice, newWarnings } from "../keys/hide.ts";
import { describePlan, openings, type Section } from "../plan/describe.ts";
import type { Plan, Rule } from "../plan/plan.ts";
import { requireNoHazard } from "../survey/hazards.ts";
import { nestingHint } from "../survey/home.ts";
import { type LivePlan, livePlan } from "../survey/live_plan.ts";
import { findPlaces, type Places } from "../survey/places.ts";
import { mayCopyFor } from "../survey/ca_files.ts";
import { clientFilesStamp } from "../survey/survey.ts";
import { isolatedProgram, type Program } from "./program.ts";
import { ownCode } from "./runtime.ts";
import { Sandbox } from "./sandbox.ts";
import { announcePlan, type Report, RunMarker, unreportedChanges, watchRules } from "./watch.ts";

export interface RunRequest {
  readonly project: Project;
  readonly argv: readonly string[];
  readonly publish: readonly number[];
  readonly relocation?: Relocation;
}

/** What moves a run out of the project's own folder, into a workspace. */
export interface Relocation {
  readonly places: Places;
  /** Each is given what the run would have had in the project. */
  plan(live: LivePlan): Plan;
  program?(live: Program): Promise<Program>;
}

/** The user's side of a run, which the command line provides. */
export interface Terminal {
  readonly log: Logger;
  note(text: string): void;
  warn(text: string): void;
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
  const { live, plan } = await plansFor(run);
  const { env } = isolatedProgram(run.argv, { config: run.project.config, live, clientVariables: variables });
  const keys = noticesFor(run, live).map(({ message, fix }) => [`${message}. ${fix}`]);
  return [...describePlan(plan, Object.keys(env), run.project.config), ["Keys in files", keys]];
}

/** Gives the program's exit code. */
export async function runIsolated(request: RunRequest, terminal: Terminal): Promise<number> {
  const checked = await check(request, terminal);
  const { instance } = checked.project;
  await distrustFolders(checked, terminal);
  await using lease = new Lease(checked.project, terminal.log);
  const run = { ...checked, project: await terminal.progress("Checking secrets", lease.acquire()) };

  // The sandbox starts while the rest is made ready, and once more in the rare case that this changes its files.
  await using sandboxes = new AsyncDisposableStack();
  const stamp = clientFilesStamp(instance, run.project.config);
  let { live, plan } = await plansFor(run);
  using _view = announcePlan(plan);
  let sandbox = sandboxes.use(await Sandbox.open(plan));
  await terminal.warnIfStale();
  using token = await RunToken.admit(instance);
  using changes = new FileChanges();
  const variables = await variablesFor(run, changes, token.value);
  changes.commit();
  if (clientFilesStamp(instance, run.project.config) !== stamp) {
    await sandbox[Symbol.asyncDispose]();
    ({ live, plan } = await plansFor(run));
    sandbox = sandboxes.use(await Sandbox.open(plan));
  }
  const program = isolatedProgram(run.argv, { config: run.project.config, live, clientVariables: variables });
  for (const warning of newWarnings({ ...live, plan: live, notices: noticesFor(run, live) })) terminal.warn(warning);

  reportChanges("since an isolated run that was cut short began", await unreportedChanges(sandbox.plan), terminal);
  using marker = new RunMarker(sandbox.plan);
  try {
    return await supervise(sandbox, await run.relocation?.program?.(program) ?? program, terminal);
  } finally {
    reportChanges("during this run", await marker.report(), terminal);
  }
}

/** Throws if the setup would give the sandbox away, and warns of what only weakens it. */
async function check(request: RunRequest, terminal: Terminal): Promise<CheckedRun> {
  const { project: { instance, config }, argv } = request;
  const places = request.relocation?.places ?? await findPlaces(instance, config.isolate);
  requireNoHazard(config, places, ownCode());
  for (const caution of [...openings(config), nestingHint(argv, config.isolate?.nested ?? false)]) {
    if (caution) terminal.warn(caution);
  }
  return { ...request, places };
}

async function plansFor(run: CheckedRun): Promise<{ live: LivePlan; plan: Plan }> {
  const live = await livePlan(run.project, { ...run, program: findProgram(run.argv[0] ?? "", usersPath()) });
  return { live, plan: run.relocation?.plan(live) ?? live };
}

/** A workspace has only the files that git tracks, and no stand-ins. */
function noticesFor({ relocation }: CheckedRun, { notices }: LivePlan): KeyNotice[] {
  return notices.filter(({ inView }) => inView || !relocation);
}

function variablesFor(run: CheckedRun, changes: FileChanges, token?: string): Promise<Environment> {
  const { config } = run.project;
  // As for an agent's settings, the modules that this shell has Node load are left out: they may be hidden.
  const existing = config.isolate?.env?.includes("NODE_OPTIONS") ? undefined : {};
  return clientVariables(changes, { project: run.project, token, existing, mayCopy: mayCopyFor(run.places) });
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
async function supervise(sandbox: Sandbox, program: Program, terminal: Terminal): Promise<number> {
  let fatal: Rule | undefined;
  using _watch = watchRules(sandbox.replaceable, (rule) => {
    if (!rule.mustHold) {
      return terminal.warn(`${rule.path} was replaced from outside, so it is not protected until the next run.`);
    }
    fatal = rule;
    sandbox.kill();
  });
  const starting = sandbox.run(program);
  terminal.forwardSignals((signal) => starting.then(() => sandbox.order({ signal }), ignore));
  const caution = await starting;
  if (caution) terminal.warn(caution);

  const code = await sandbox.exited();
  if (!fatal) return code;
  throw new CordonError(
    `the program was stopped: ${fatal.path}, ${fatal.reason}, was replaced or made during the run, and so was unprotected for a moment`,
    "Keep that file outside the folders that the program can see.",
  );
}

function reportChanges(when: string, { obeyed, unseen }: Report, terminal: Terminal): void {
  const list = (paths: readonly string[]): string => paths.map((path) => `\n  ${printable(path)}`).join("");
  if (obeyed.length > 0) {
    terminal.warn(
      `these appeared or changed ${when}, and programs outside may run or obey them. Look at them first:${
        list(obeyed)
      }`,
    );
  }
  if (unseen.length > 0) terminal.note(`These changed ${when}, and git will not show how:${list(unseen)}`);
}
