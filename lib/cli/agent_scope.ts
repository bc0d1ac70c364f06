import { SETUP_AGENTS } from "../agents/agents.ts";
import { UsageError } from "../base/errors.ts";
import type { Instance, InstanceChoice } from "../config/instance.ts";
import type { Input } from "./command.ts";

/** The instance for a command whose argument is an agent. One with no project settings belongs to the user's. */
export async function agentsInstance(input: Input, choice: Pick<InstanceChoice, "here"> = {}): Promise<Instance> {
  const agent = SETUP_AGENTS[input.args[0] ?? ""];
  if (!agent?.userScopeOnly) return await input.instance(choice);
  const instance = await input.instance({ ...choice, scope: "user" });
  if (instance.scope === "user") return instance;
  throw new UsageError(
    `${agent.title} has no settings for one project`,
    `Leave out --scope and --config. To give it a project's routes, run \`cordon run -- ${agent.command}\` there.`,
  );
}
