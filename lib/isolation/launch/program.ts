// What the program is started with. Unlike the plan, this is not needed until the sandbox stands.

import { agentFor } from "../../agents/agents.ts";
import { realPath } from "../../base/paths.ts";
import type { Environment } from "../../base/subprocess.ts";
import type { Config } from "../../config/types/config.ts";
import { toolEnvironment } from "../../secrets/tool_environment.ts";
import { accessAt, type Plan } from "../plan/plan.ts";
import { agentSeeds } from "../survey/agent_seeds.ts";
import { pnpmSettings } from "../survey/caches.ts";
import { keptVariables } from "../survey/home.ts";
import type { LivePlan } from "../survey/live_plan.ts";
import { TOOLCHAIN_VARIABLES } from "../survey/toolchains.ts";
import { gitHomeFiles } from "./git_config.ts";

const SAFE_VARIABLES = new Set([
  ..."PATH USER LOGNAME SHELL TZ LANG LANGUAGE CI".split(" "),
  ..."TERM TERM_PROGRAM TERM_PROGRAM_VERSION COLORTERM COLUMNS LINES NO_COLOR FORCE_COLOR CLICOLOR".split(" "),
  ..."GIT_AUTHOR_NAME GIT_AUTHOR_EMAIL GIT_COMMITTER_NAME GIT_COMMITTER_EMAIL".split(" "),
  // Not LC_*, in which people carry other things through ssh.
  ..."ALL COLLATE CTYPE MESSAGES MONETARY NUMERIC TIME".split(" ").map((name) => `LC_${name}`),
  ...TOOLCHAIN_VARIABLES,
]);

export interface Program {
  readonly argv: readonly string[];
  readonly env: Environment;
  /** Files to put in the home folder at each start, and files to put in the kept one until the program changes them. */
  readonly homeFiles: Readonly<Record<string, string>>;
  readonly seeds: Readonly<Record<string, string>>;
}

export interface ProgramRequest {
  readonly config: Config;
  readonly live: LivePlan;
  /** The one that the sandbox is made from. */
  readonly plan: Plan;
  /** The variables that send a client through Cordon. */
  readonly clientVariables: Environment;
}

export function isolatedProgram(argv: readonly string[], request: ProgramRequest): Program {
  const { config, live, plan, clientVariables } = request;
  const { places, fingerprints } = live;
  const outer = toolEnvironment(config);
  const isNamed = (name: string): boolean => !name.startsWith("OP_") && !!config.isolate?.env?.includes(name);
  const inherited = Object.fromEntries(
    Object.entries(outer).filter(([name]) => SAFE_VARIABLES.has(name) || isNamed(name)),
  );

  const pnpm = pnpmSettings(plan);
  // On macOS, a search of PATH ends at the first folder that the program may not look into.
  const isInView = (folder: string): boolean =>
    !folder.startsWith("/") || accessAt(live.rules, realPath(folder)) !== "none";
  if (inherited.PATH && Deno.build.os === "darwin") {
    inherited.PATH = inherited.PATH.split(":").filter(isInView).join(":");
  }
  const seeds = agentSeeds({ config, places, fingerprints, clientVariables });
  const agent = agentFor(argv[0]);
  const canNest = plan.nested && Deno.build.os === "linux";
  const start = agent?.sandboxStart?.(argv.slice(1), { folder: plan.places.cwd, canNest, seeds });
  return {
    argv: argv.toSpliced(1, 0, ...start?.args ?? []),
    env: {
      ...start?.env,
      ...keptVariables(places),
      ...pnpm.env,
      ...inherited,
      HOME: places.home,
      PWD: places.cwd,
      ...agent?.variables?.(clientVariables),
      ...clientVariables,
    },
    homeFiles: { ...gitHomeFiles(live.git, config, plan), ...pnpm.files },
    seeds,
  };
}
