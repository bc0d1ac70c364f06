import { match } from "node:assert/strict";
import { must, ROOT } from "../support/programs.ts";
import { DENO_DIR, EXECUTABLE } from "../support/sandbox.ts";

Deno.test("clients that ignore every variable, and the real Codex CLI, work in a namespace with only loopback", async () => {
  const test = [Deno.execPath(), "test", "-A", "--no-check", "--cached-only", "tests/isolation/named_hosts.ts"];
  const env = { DENO_DIR, NO_COLOR: "1", ...EXECUTABLE && { CORDON_TEST_EXECUTABLE: EXECUTABLE } };
  match(await must(["unshare", "-rnm", ...test], { cwd: ROOT, env }), /4 passed/);
});
