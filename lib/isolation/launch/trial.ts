import { CordonError } from "../../base/errors.ts";
import { realPath } from "../../base/paths.ts";
import { planSandbox } from "../plan/plan.ts";
import { Sandbox } from "./sandbox.ts";
import { systemItems } from "../survey/survey.ts";

/** Starts an empty sandbox in a temporary folder. It throws if that fails, and gives any caution if not. */
export async function trySandbox(): Promise<string | undefined> {
  const root = realPath(Deno.makeTempDirSync({ prefix: "cordon-trial-" }));
  await using cleanup = new AsyncDisposableStack();
  cleanup.defer(() => Deno.remove(root, { recursive: true }));
  const [home, project, state] = [`${root}/home`, `${root}/project`, `${root}/state`];
  Deno.mkdirSync(project);
  const plan = planSandbox({
    places: { home, project, state, cwd: project, repository: undefined, read: [], write: [], writable: [project] },
    needed: systemItems(),
    ...{ toolchains: [], protect: [], secrets: [], logins: [], ports: [], routedPorts: [], publish: [] },
    nested: false,
    bundle: undefined,
  });
  await using sandbox = await Sandbox.open(plan);
  const caution = await sandbox.run({ argv: ["/bin/sh", "-c", ":"], env: {}, homeFiles: {}, seeds: {} });
  const code = await sandbox.exited();
  if (code !== 0) throw new CordonError(`a shell in the sandbox exited with code ${code}`);
  return caution;
}
