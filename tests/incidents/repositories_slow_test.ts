import { runCutOff } from "../presets/mock_hosts.ts";

Deno.test("--repo stops a private repository being read and a public one being made, and lets everyday work pass", async () => {
  await runCutOff("repo_scenario.ts");
});
