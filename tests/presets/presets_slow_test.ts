// Presets name real hosts, so each scenario runs in a namespace that has only loopback and a hosts file of its own.

import { deepEqual } from "node:assert/strict";
import { PRESETS, TWILIO_PRODUCTS } from "../../lib/presets/presets.ts";
import { ROOT } from "../support/programs.ts";
import { runCutOff } from "./mock_hosts.ts";

Deno.test("gh, git and git-lfs get the token where GitHub wants it, and nowhere else", async () => {
  await runCutOff("github_scenario.ts");
});

Deno.test("after an import of every preset's key, each host gets its own in the form that it reads", async () => {
  await runCutOff("every_preset_scenario.ts");
});

Deno.test("the manual lists each preset with its hosts and variables", () => {
  const rows = Deno.readTextFileSync(`${ROOT}/docs/reference/presets.md`).split("\n");
  const missing = Object.entries(PRESETS).flatMap(([name, { routes, extra, aliases = [] }]) => {
    const row = rows.find((row) => row.startsWith(`| \`${name}\``)) ?? "";
    const words = [
      name,
      ...aliases,
      ...[...routes, extra].flatMap((keys) => [keys?.["match.host"], keys?.placeholder_env]),
    ];
    const isProduct = (word) => TWILIO_PRODUCTS.includes(word.replace(".twilio.com", ""));
    return words.filter((word) => word && !isProduct(word) && !row.includes(`\`${word}\``));
  });
  deepEqual(missing, []);
});
