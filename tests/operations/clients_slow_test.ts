import { runCutOff } from "../presets/mock_hosts.ts";

Deno.test("gh and the AWS CLI do what rules allow, and print a refusal, over both versions of HTTP", async () => {
  await runCutOff("../operations/clients_scenario.ts");
});

Deno.test("every call that botocore can make is read as that call", async () => {
  await runCutOff("../operations/botocore_scenario.ts");
});
