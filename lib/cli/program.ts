// Running the user's program in the foreground, as a shell would.

import { onSignal } from "../base/debugger_guard.ts";
import { explain } from "../base/errors.ts";
import { withOriginalFileLimit } from "../base/file_limit.ts";
import { exists } from "../base/files.ts";
import type { Logger } from "../base/log.ts";
import { keepIgnoringHangUp } from "../base/process_libc.ts";
import { type Environment, findProgram, usersPath } from "../base/subprocess.ts";
import { complain } from "./output.ts";

export const PASSED_ON: readonly Deno.Signal[] = ["SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2"];
export const FROM_KEYBOARD: readonly Deno.Signal[] = ["SIGINT", "SIGQUIT"];
// The exit codes that a shell gives.
export const [NOT_EXECUTABLE, NOT_FOUND] = [126, 127];

/** If there is no such program to run, says so and gives the exit code. */
export function refuseProgram(name: string, path: string = usersPath()): number | undefined {
  if (findProgram(name, path)) return undefined;
  const present = name.includes("/") && exists(name);
  complain(`cannot run ${name}: it ${present ? "is not executable" : "was not found"}`, "Check its name, and PATH.");
  return present ? NOT_EXECUTABLE : NOT_FOUND;
}

/** Runs a program with our terminal and signals and with exactly this environment, and gives its exit code. */
export async function runProgram(argv: readonly string[], env: Environment, log: Logger): Promise<number> {
  const [name = "", ...args] = argv;
  const stdio = { stdin: "inherit", stdout: "inherit", stderr: "inherit" } as const;
  let child: Deno.ChildProcess;
  // Listening comes first, so that no signal can end Cordon and leave the program behind.
  forwardSignals((signal) => child.kill(signal), log);
  try {
    child = withOriginalFileLimit(() => new Deno.Command(name, { args, env, clearEnv: true, ...stdio }).spawn());
  } catch (error) {
    complain(`cannot run ${name}: ${explain(error)}`, "If it is a script, check its #! line.");
    return NOT_EXECUTABLE;
  }
  return (await child.status).code;
}

/** Calls `send` with each signal that a program in our process group would not otherwise get. */
export function forwardSignals(send: (signal: Deno.Signal) => void, log: Logger): void {
  for (const signal of [...PASSED_ON, ...FROM_KEYBOARD]) {
    if (signal === "SIGHUP" && keepIgnoringHangUp()) continue;
    // A terminal has already sent these to the program; twice would mean "force quit".
    const delivered = FROM_KEYBOARD.includes(signal) && hasTerminal();
    onSignal(signal, () => {
      try {
        if (!delivered) send(signal);
      } catch (error) {
        log.debug("a signal was not passed on", { signal, cause: explain(error) });
      }
    });
  }
}

function hasTerminal(): boolean {
  return [Deno.stdin, Deno.stdout, Deno.stderr].some((stream) => stream.isTerminal());
}
