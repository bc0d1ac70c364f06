import { runCutOff } from "./mock_hosts.ts";

Deno.test("each preset's SDK works with the dummy, and with --limited only its everyday calls go through", async () => {
  await runCutOff("sdks_scenario.ts");
});
