import { match } from "node:assert/strict";
import { must, ROOT } from "../support/programs.ts";
import { DENO_DIR } from "../support/sandbox.ts";

// Test files that run in parallel share a process, and their descriptors would lengthen the search.
Deno.test("in a process of its own, cutting many connections looks at a few descriptors for each", async () => {
  const test = [Deno.execPath(), "test", "-A", "--no-check", "--cached-only", "tests/net/libc_scenario.ts"];
  match(await must(test, { cwd: ROOT, env: { DENO_DIR, NO_COLOR: "1" } }), /1 passed/);
});
