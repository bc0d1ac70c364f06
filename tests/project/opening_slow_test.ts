import { must, ROOT } from "../support/programs.ts";
import { DENO_DIR } from "../support/sandbox.ts";

// These set HOME, which test files that run side by side would share. So they get a process of their own.
Deno.test("projects are opened, or refused, by their identity and approval", async () => {
  const files = ["identity", "approval", "worktree"].map((name) => `${ROOT}/tests/project/${name}_scenario.ts`);
  await must([Deno.execPath(), "test", "-A", "--no-check", ...files], { cwd: ROOT, env: { DENO_DIR, NO_COLOR: "1" } });
});
