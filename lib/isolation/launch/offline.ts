// Cordon's own short commands, in a sandbox with no proxy and no port.

import { CordonError } from "../../base/errors.ts";
import { realPath } from "../../base/paths.ts";
import type { Environment } from "../../base/subprocess.ts";
import { type Facts, planSandbox } from "../plan/plan.ts";
import { systemItems } from "../survey/survey.ts";
import { Sandbox } from "./sandbox.ts";

/** The command sees the system, and of the rest only what `places` and any other facts give it. */
export interface OfflineRequest extends Partial<Pick<Facts, "toolchains" | "protect" | "secrets">> {
  readonly places: Facts["places"];
  readonly env?: Environment;
}

/** Runs a command to its end, on our standard streams. `caution` is what this system's sandboxes must do without. */
export async function runOffline(
  argv: readonly string[],
  { env = {}, ...facts }: OfflineRequest,
): Promise<{ code: number; caution: string | undefined }> {
  await using sandbox = await Sandbox.open(planSandbox({
    needed: systemItems(),
    ...{ toolchains: [], protect: [], secrets: [], logins: [], ports: [], routedPorts: [], publish: [] },
    nested: false,
    bundle: undefined,
    ...facts,
  }));
  const caution = await sandbox.run({ argv, env, homeFiles: {}, seeds: {} });
  return { code: await sandbox.exited(), caution };
}

/** Starts an empty sandbox in a temporary folder. It throws if that fails, and gives any caution if not. */
export async function trySandbox(): Promise<string | undefined> {
  const root = realPath(Deno.makeTempDirSync({ prefix: "cordon-trial-" }));
  await using cleanup = new AsyncDisposableStack();
  cleanup.defer(() => Deno.remove(root, { recursive: true }));
  const [home, project, state] = [`${root}/home`, `${root}/project`, `${root}/state`];
  Deno.mkdirSync(project);
  const { code, caution } = await runOffline(["/bin/sh", "-c", ":"], {
    places: { home, project, state, cwd: project, repository: undefined, read: [], write: [], writable: [project] },
  });
  if (code !== 0) throw new CordonError(`a shell in the sandbox exited with code ${code}`);
  return caution;
}
