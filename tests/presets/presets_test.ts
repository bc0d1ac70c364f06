// Presets name real hosts, so each scenario runs in a namespace that has only loopback and a hosts file of its own.

import { deepEqual } from "node:assert/strict";
import { PRESETS } from "../../lib/presets/presets.ts";
import { must, ROOT } from "../support/programs.ts";
import { DENO_DIR, EXECUTABLE } from "../support/sandbox.ts";

function runCutOff(scenario) {
  const deno = [Deno.execPath(), "run", "-A", "--no-check", "--cached-only", `${ROOT}/tests/presets/${scenario}`];
  const env = { DENO_DIR, ...EXECUTABLE && { CORDON_TEST_EXECUTABLE: EXECUTABLE } };
  return must(["unshare", "-rnm", ...deno], { env });
}

Deno.test("gh, git and git-lfs get the token where GitHub wants it, and nowhere else", async () => {
  await runCutOff("github_scenario.ts");
});

Deno.test("after an import of every preset's key, each host gets its own in the form that it reads", async () => {
  await runCutOff("every_preset_scenario.ts");
});

Deno.test("the manual lists each preset with its hosts and variables", () => {
  const rows = Deno.readTextFileSync(`${ROOT}/docs/presets.md`).split("\n");
  const missing = Object.entries(PRESETS).flatMap(([name, { routes, extra, aliases = [] }]) => {
    const row = rows.find((row) => row.startsWith(`| \`${name}\``)) ?? "";
    const words = [
      name,
      ...aliases,
      ...[...routes, extra].flatMap((keys) => [keys?.["match.host"], keys?.placeholder_env]),
    ];
    return words.filter((word) => word && !row.includes(`\`${word}\``));
  });
  deepEqual(missing, []);
});
