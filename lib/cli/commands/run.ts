import { agentFor } from "../../agents/agents.ts";
import { FileChanges } from "../../base/files.ts";
import { Lease } from "../../daemon/lease.ts";
import { clientVariables } from "../../clients/variables.ts";
import { runEnvironment } from "../../clients/run_environment.ts";
import { RunToken } from "../../daemon/run_token.ts";
import { needsRunToken } from "../../project/tokens.ts";
import { askAndOpen } from "../approval.ts";
import type { Input } from "../command.ts";
import { warn, withSpinner } from "../output.ts";
import { refuseProgram, runProgram } from "../program.ts";
import { RunOutput } from "../run_output.ts";
import { defaultToken, warnIfStale, warnIfTlsOff } from "../warnings.ts";

export async function run(input: Input): Promise<number> {
  const project = await askAndOpen(await input.instance());
  const { instance, config } = project;
  const refusal = refuseProgram(input.args[0] ?? "");
  if (refusal !== undefined) return refusal;
  warnIfTlsOff(config);
  const token = defaultToken(instance);

  const output = new RunOutput(input, instance);
  await using lease = new Lease(project, output.log);
  const live = await withSpinner("Checking secrets", lease.acquire());
  await warnIfStale(instance);
  using runToken = needsRunToken(project) ? await RunToken.admit(instance, "run") : undefined;

  using changes = new FileChanges();
  const ours = await clientVariables(changes, { project: live, token: token ?? runToken?.value });
  changes.commit();
  const { env, warnings } = runEnvironment(config, { ...agentFor(input.args[0])?.variables?.(ours), ...ours });
  warnings.forEach(warn);
  return await output.during(() => runProgram(input.args, env, output.log), token ?? runToken?.value);
}
