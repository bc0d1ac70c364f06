import { CordonError, ignore } from "../../base/errors.ts";
import { FileChanges } from "../../base/files.ts";
import { Logger, type LogLevel, printable } from "../../base/log.ts";
import { findProgram } from "../../base/subprocess.ts";
import { commandFor } from "../../config/command_line.ts";
import type { Instance } from "../../config/instance.ts";
import type { Config } from "../../config/types/config.ts";
import { approveFirst, requireApprovalIn } from "../../project/approval/approval.ts";
import { Lease } from "../../daemon/lease.ts";
import { requireNotMoved } from "../../project/moved.ts";
import { RunToken } from "../../daemon/run_token.ts";
import { clientVariables } from "../../clients/variables.ts";
import { describePlan, openings } from "../../isolation/plan/describe.ts";
import { requireNoHazard } from "../../isolation/survey/hazards.ts";
import { nestingHint } from "../../isolation/survey/home.ts";
import { findPlaces, type Places } from "../../isolation/survey/places.ts";
import { type Plan, planSandbox, type Rule } from "../../isolation/plan/plan.ts";
import { isolatedProgram, type Program } from "../../isolation/launch/program.ts";
import { ownCode } from "../../isolation/launch/runtime.ts";
import { Sandbox } from "../../isolation/launch/sandbox.ts";
import { clientFilesStamp, survey } from "../../isolation/survey/survey.ts";
import { RunMarker, unreportedChanges, watchRules } from "../../isolation/launch/watch.ts";
import { approvedConfig } from "../approval.ts";
import { type Input, UsageError } from "../command.ts";
import { alignColumns, note, paint, print, warn, withSpinner } from "../output.ts";
import { forwardSignals, refuseProgram } from "../program.ts";
import { warnIfStale } from "../stale_config.ts";
import { warnIfTlsOff } from "../tls_off.ts";

export async function runIsolated(input: Input): Promise<number> {
  if (!input.has("isolate")) {
    throw new UsageError(`--${input.has("dry-run") ? "dry-run" : "publish"} needs --isolate`, "Add it before `--`.");
  }
  const publish = input.values("publish").map(portOf);
  const [name = ""] = input.args;
  const instance = await input.instance();
  const config = await approvedConfig(instance);
  const refusal = refuseProgram(name);
  if (refusal !== undefined) return refusal;
  const places = await findPlaces(instance, config.isolate);
  requireNoHazard(config, places, ownCode());
  warnIfTlsOff(config);
  cautionsFor(config, input.args).forEach(warn);

  using changes = new FileChanges();
  const plan = (config: Config): Plan =>
    planSandbox(survey({ instance, config, places, program: findProgram(name), publish }));
  const prepare = async (config: Config, token?: string): Promise<Program> => {
    // As for an agent's settings, the modules that this shell has Node load are left out: they may be hidden.
    const existing = config.isolate?.env?.includes("NODE_OPTIONS") ? undefined : {};
    const variables = await clientVariables(changes, { instance, config, token, existing });
    return await isolatedProgram(input.args, { config, places, clientVariables: variables });
  };
  if (input.has("dry-run")) return printPlan(await prepare(config), plan(config), config);

  await guardConfigs(instance, config, places);
  const log = new Logger((input.value("log-level") ?? "warn") as LogLevel);
  await using lease = new Lease(instance, config, log);
  const live = { ...config, listen: await withSpinner("Checking secrets", lease.acquire()) };

  // The sandbox starts while the rest is made ready, and once more in the rare case that this changes its files.
  await using sandboxes = new AsyncDisposableStack();
  const stamp = clientFilesStamp(instance, live);
  let sandbox = sandboxes.use(await Sandbox.open(plan(live)));
  await warnIfStale(instance);
  using token = await RunToken.admit(instance);
  const program = await prepare(live, token.value);
  changes.commit();
  if (clientFilesStamp(instance, live) !== stamp) {
    await sandbox[Symbol.asyncDispose]();
    sandbox = sandboxes.use(await Sandbox.open(plan(live)));
  }

  reportChanges("since an isolated run that was cut short began", unreportedChanges(sandbox.plan));
  using marker = new RunMarker(sandbox.plan);
  try {
    return await supervise(sandbox, program, log);
  } finally {
    reportChanges("during this run", marker.changes());
  }
}

function portOf(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= 65535) return Number(text);
  throw new UsageError("--publish needs a port", "Write it like --publish 3000.");
}

function cautionsFor(config: Config, argv: readonly string[]): string[] {
  return [
    ...openings(config),
    ...[nestingHint(argv, config.isolate?.nested ?? false) ?? []].flat(),
  ];
}

function printPlan(program: Program, plan: Plan, config: Config): number {
  for (const [heading, rows] of describePlan(plan, program, config)) {
    if (rows.length === 0) continue;
    print(paint("bold", heading));
    for (const line of alignColumns(rows.map((row) => row.map(printable)))) print(`  ${line}`);
  }
  return 0;
}

/** From here on, no config that the program could have written is obeyed unless the user has approved it. */
async function guardConfigs(instance: Instance, config: Config, { writable }: Places): Promise<void> {
  // A moved project has an approval already, which `setup` brings along.
  await requireNotMoved(instance, config);
  using changes = new FileChanges();
  if (await approveFirst(changes, instance, config)) {
    note(`Approved ${instance.configPath} as it stands. Later changes need \`${commandFor(instance, "approve")}\`.`);
  }
  for (const folder of writable) await requireApprovalIn(changes, folder);
  changes.commit();
}

/** Runs the program to its end, passing signals on. */
async function supervise(sandbox: Sandbox, program: Program, log: Logger): Promise<number> {
  let fatal: Rule | undefined;
  using _watch = watchRules(sandbox.replaceable, (rule) => {
    if (!rule.mustHold) {
      return warn(`${rule.path} was replaced from outside, so it is not protected until the next run.`);
    }
    fatal = rule;
    sandbox.kill();
  });
  const starting = sandbox.run(program);
  forwardSignals((signal) => starting.then(() => sandbox.order({ signal }), ignore), log);
  const caution = await starting;
  if (caution) warn(caution);

  const code = await sandbox.exited();
  if (!fatal) return code;
  throw new CordonError(
    `the program was stopped: ${fatal.path}, ${fatal.reason}, was replaced from outside and so lost its protection`,
    "Keep that file outside the folders that the program can see.",
  );
}

function reportChanges(when: string, paths: readonly string[]): void {
  if (paths.length === 0) return;
  const list = paths.map((path) => `\n  ${printable(path)}`).join("");
  warn(`these appeared or changed ${when}, and programs outside may run or obey them. Look at them first:${list}`);
}
