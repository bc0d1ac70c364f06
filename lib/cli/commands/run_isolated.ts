import { onSignal } from "../../base/debugger_guard.ts";
import { CordonError } from "../../base/errors.ts";
import { exists, FileChanges } from "../../base/files.ts";
import { Logger, type LogLevel, printable } from "../../base/log.ts";
import { findProgram } from "../../base/subprocess.ts";
import { commandFor } from "../../config/command_line.ts";
import type { Instance } from "../../config/instance.ts";
import type { Config } from "../../config/types/config.ts";
import { approveFirst, requireApprovalIn } from "../../daemon/approval.ts";
import { Lease } from "../../daemon/lease.ts";
import { RunToken } from "../../daemon/run_token.ts";
import { clientEnvironment } from "../../integrations/client_environment.ts";
import { describePlan, openings } from "../../isolation/describe.ts";
import { requireNoHazard } from "../../isolation/hazards.ts";
import { nestingHint } from "../../isolation/home.ts";
import { SIGNALS } from "../../isolation/messages.ts";
import { findPlaces, type Places } from "../../isolation/places.ts";
import { type Plan, planSandbox, type Rule } from "../../isolation/plan.ts";
import { ownCode } from "../../isolation/runtime.ts";
import { Sandbox } from "../../isolation/sandbox.ts";
import { survey } from "../../isolation/survey.ts";
import { RunMarker, unreportedChanges, watchRules } from "../../isolation/watch.ts";
import { approvedConfig } from "../approval.ts";
import { type Input, UsageError } from "../command.ts";
import { alignColumns, complain, note, paint, print, warn, withSpinner } from "../output.ts";
import { warnIfStale } from "../stale_config.ts";

export async function runIsolated(input: Input): Promise<number> {
  if (!input.has("isolate")) {
    throw new UsageError(`--${input.has("dry-run") ? "dry-run" : "publish"} needs --isolate`, "Add it before `--`.");
  }
  const publish = input.values("publish").map(portOf);
  const [name = ""] = input.args;
  const instance = await input.instance();
  const config = await approvedConfig(instance);
  const program = findProgram(name);
  if (!program) {
    const present = name.includes("/") && exists(name);
    complain(`cannot run ${name}: it ${present ? "is not executable" : "was not found"}`, "Check its name, and PATH.");
    return present ? 126 : 127;
  }
  const places = await findPlaces(instance, config.isolate);
  requireNoHazard(config, places, ownCode());
  cautionsFor(config, input.args).forEach(warn);

  using changes = new FileChanges();
  const planFor = async (config: Config, token?: string): Promise<Plan> => {
    const clientVariables = await clientEnvironment(changes, { instance, config, token });
    return planSandbox(await survey({ instance, config, places, clientVariables, program, publish }));
  };
  if (input.has("dry-run")) return printPlan(await planFor(config), config);

  await guardConfigs(instance, config, places);
  await using lease = new Lease(instance, config, new Logger((input.value("log-level") ?? "warn") as LogLevel));
  const listen = await withSpinner("Checking secrets", lease.acquire());
  await warnIfStale(instance);
  using token = await RunToken.admit(instance);
  const plan = await planFor({ ...config, listen }, token.value);
  changes.commit();

  reportChanges("since an isolated run that was cut short began", unreportedChanges(plan));
  using marker = new RunMarker(plan);
  try {
    return await supervise(plan, input.args);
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
    ...!config.tls.enabled && config.routes.length > 0 ? ["TLS is not enabled, so HTTPS gets no credential."] : [],
    ...openings(config),
    ...[nestingHint(argv, config.isolate?.nested ?? false) ?? []].flat(),
  ];
}

function printPlan(plan: Plan, config: Config): number {
  for (const [heading, rows] of describePlan(plan, config)) {
    if (rows.length === 0) continue;
    print(paint("bold", heading));
    for (const line of alignColumns(rows.map((row) => row.map(printable)))) print(`  ${line}`);
  }
  return 0;
}

/** From here on, no config that the program could have written is obeyed unless the user has approved it. */
async function guardConfigs(instance: Instance, config: Config, { writable }: Places): Promise<void> {
  using changes = new FileChanges();
  if (await approveFirst(changes, instance, config)) {
    note(`Approved ${instance.configPath} as it stands. Later changes need \`${commandFor(instance, "approve")}\`.`);
  }
  for (const folder of writable) await requireApprovalIn(changes, folder);
  changes.commit();
}

/** Runs the program to its end, passing signals on. */
async function supervise(plan: Plan, argv: readonly string[]): Promise<number> {
  const started = Promise.withResolvers<Sandbox>();
  let running = false;
  const hasTerminal = [Deno.stdin, Deno.stdout, Deno.stderr].some((stream) => stream.isTerminal());
  for (const signal of SIGNALS) {
    onSignal(signal, () => {
      // A terminal sends these two to the program as well, and twice would mean "force quit".
      if (running && hasTerminal && (signal === "SIGINT" || signal === "SIGQUIT")) return;
      started.promise.then((sandbox) => sandbox.order({ signal }));
    });
  }
  await using sandbox = await Sandbox.start(plan, argv, warn);
  started.resolve(sandbox);
  running = true;

  let fatal: Rule | undefined;
  using _watch = watchRules(sandbox.fragile, (rule) => {
    if (!rule.vital) return warn(`${rule.path} was replaced from outside, so it is not protected until the next run.`);
    fatal = rule;
    sandbox.kill();
  });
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
