import type { Environment } from "../base/subprocess.ts";
import { TOOLCHAIN_VARIABLES } from "./toolchains.ts";

const SAFE = new Set([
  ..."PATH HOME USER LOGNAME SHELL TZ LANG LANGUAGE CI".split(" "),
  ..."TERM TERM_PROGRAM TERM_PROGRAM_VERSION COLORTERM COLUMNS LINES NO_COLOR FORCE_COLOR CLICOLOR".split(" "),
  ..."GIT_AUTHOR_NAME GIT_AUTHOR_EMAIL GIT_COMMITTER_NAME GIT_COMMITTER_EMAIL".split(" "),
  // Not LC_*, in which people carry other things through ssh.
  ..."ALL COLLATE CTYPE MESSAGES MONETARY NUMERIC TIME".split(" ").map((name) => `LC_${name}`),
  ...TOOLCHAIN_VARIABLES,
]);

/** The variables that pass into the sandbox: a safe set, and those that the config names. */
export function allowedVariables(env: Environment, named: readonly string[] = []): Environment {
  return Object.fromEntries(
    Object.entries(env).filter(([name]) => SAFE.has(name) || (named.includes(name) && !name.startsWith("OP_"))),
  );
}
