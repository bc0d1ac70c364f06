import { runCutOff } from "../presets/mock_hosts.ts";

Deno.test("--limited stops a republished package, a deleted database and a retry loop, but no everyday work", async () => {
  await runCutOff("incidents_scenario.ts");
});
