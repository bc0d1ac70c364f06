// For tests that call code which reads HOME or the working folder. Test files share a process, so such a file runs
// itself again in another. That is far cheaper than starting `cordon` for each case.

import { equal, match } from "node:assert/strict";
import { exec, ROOT } from "./programs.ts";
import { DENO_DIR, Sandbox } from "./sandbox.ts";

const MARK = "CORDON_TEST_OWN_PROCESS";

/** Gives a `Deno.test` for the file at `meta`. Each test gets a Sandbox whose environment and folder the process has. */
export function testsInOwnProcess(meta, title) {
  if (!Deno.env.has(MARK)) {
    Deno.test(title, async () => {
      await using box = new Sandbox();
      const argv = [Deno.execPath(), "test", "-A", "--no-check", meta.filename];
      const env = { [MARK]: "1", HOME: box.home, NO_COLOR: "1", DENO_DIR, DENO_NO_UPDATE_CHECK: "1" };
      const { code, stdout, stderr } = await exec(argv, { env, cwd: ROOT });
      equal(code, 0, stdout + stderr);
      match(stdout, /\| [1-9]\d* passed/);
    });
    return () => {};
  }
  return (name, run) =>
    Deno.test(name, async () => {
      await using box = new Sandbox();
      for (const name of Object.keys(Deno.env.toObject())) Deno.env.delete(name);
      for (const [name, value] of Object.entries(box.env)) Deno.env.set(name, value);
      Deno.chdir(box.dir);
      box.cleanup.defer(() => Deno.chdir(ROOT));
      await run(box);
    });
}
