import { ignore, UsageError } from "../../base/errors.ts";
import { printable } from "../../base/log.ts";
import type { Instance } from "../../config/instance.ts";
import * as isolation from "../../isolation/launch/run.ts";
import type { Section } from "../../isolation/plan/describe.ts";
import { askAndOpen } from "../approval.ts";
import type { Input } from "../command.ts";
import { reportFetched } from "../fetched.ts";
import { alignColumns, isInteractive, note, paint, print, withSpinner } from "../output.ts";
import { forwardSignals, refuseProgram } from "../program.ts";
import { RunOutput } from "../run_output.ts";
import { warnIfStale, warnIfTlsOff } from "../warnings.ts";

export async function runIsolated(input: Input): Promise<number> {
  const workspace = input.value("workspace");
  if (!input.has("isolate") && workspace === undefined) {
    const flag = ["dry-run", "publish", "connect"].find((flag) => input.has(flag));
    throw new UsageError(`--${flag} needs --isolate`, "Add it before `--`.");
  }
  const [publish, connect] = [portsIn(input, "publish"), portsIn(input, "connect")];
  const instance = await input.instance();
  const project = await askAndOpen(instance);
  const [program = ""] = input.args;
  // A workspace may have a script that the project has not.
  const refusal = workspace !== undefined && /^[^/]+\//.test(program) ? undefined : refuseProgram(program);
  if (refusal !== undefined) return refusal;
  warnIfTlsOff(project.config);

  const request = { project, argv: input.args, publish, connect };
  const terminal = terminalFor(input, instance);
  if (workspace !== undefined) return await runInWorkspace(input, workspace, request, terminal);
  if (!input.has("dry-run")) return await isolation.runIsolated(request, terminal);
  printSections(await isolation.previewRun(request, terminal));
  return 0;
}

async function runInWorkspace(
  input: Input,
  name: string,
  request: isolation.RunRequest,
  terminal: isolation.Terminal,
): Promise<number> {
  const workspaces = await import("../../isolation/workspace/run.ts");
  if (input.has("dry-run")) {
    printSections(await workspaces.previewWorkspace(name, request, terminal));
    return 0;
  }
  const { code, fetched } = await workspaces.runInWorkspace(name, request, terminal);
  const failure = reportFetched(request.project.instance, fetched);
  return code || failure;
}

function portsIn(input: Input, flag: string): number[] {
  return input.values(flag).map((text) => {
    if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= 65535) return Number(text);
    throw new UsageError(`--${flag} needs a port`, `Write it like --${flag} 3000.`);
  });
}

function terminalFor(input: Input, instance: Instance): isolation.Terminal {
  const output = new RunOutput(input, instance);
  let isToldToEnd = false;
  return {
    log: output.log,
    note,
    warn: (text) => output.warn(text),
    during: (program, token) => output.during(program, token),
    progress: withSpinner,
    warnIfStale: () => warnIfStale(instance),
    forwardSignals: (send) =>
      forwardSignals((signal) => {
        isToldToEnd ||= signal === "SIGTERM" || signal === "SIGHUP";
        send(signal);
      }, output.log),
    get confirm() {
      return isInteractive() && !isToldToEnd ? confirm : undefined;
    },
  };
}

/** One key would not do: the program has had the terminal, and can make that send a "y". */
async function confirm(question: string): Promise<boolean | undefined> {
  const complaint = (answer: string): string | undefined => /^(?:yes|no)$/.test(answer) ? undefined : "Type yes or no.";
  const answer = await (await import("../prompts.ts")).askText(`${question} (yes or no)`, "", complaint).catch(ignore);
  return answer ? answer === "yes" : undefined;
}

function printSections(sections: readonly Section[]): void {
  for (const [heading, rows] of sections) {
    if (rows.length === 0) continue;
    print(paint("bold", heading));
    for (const line of alignColumns(rows.map((row) => row.map(printable)))) print(`  ${line}`);
  }
}
