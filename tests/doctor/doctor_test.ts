import { doesNotMatch, equal, ok } from "node:assert/strict";
import { Rig } from "../support/proxy.ts";

Deno.test("doctor passes a sound setup, and names each fault with its fix", async () => {
  await using rig = await Rig.create();
  rig.configure({ routes: [rig.route({ match: { port: 1 } })] });
  await rig.ok("setup codex");
  doesNotMatch(await rig.ok("doctor"), /^[!✗]/m);

  rig.fake("op");
  rig.write(`${rig.home}/op.json`, '{"vaults": {}}');
  const secret = { source: "1password", vault: "V", item: "I", field: "f" };
  const anthropic = rig.route({
    name: "claude",
    match: { host: "api.anthropic.com" },
    auth: { type: "bearer", secret },
  });
  rig.configure({ listen: rig.upstream().port, routes: [rig.route(), rig.route({ name: "late" }), anthropic] });
  Deno.chmodSync(rig.path("certs/ca-key.pem"), 0o644);
  const { code, stdout } = await rig.cordon("doctor --json", { env: { OP_SERVICE_ACCOUNT_TOKEN: "x" } });
  const faults = JSON.parse(stdout).findings.filter(({ status }) => status !== "ok");
  for (
    const expected of [
      /x-api-key/,
      /any port/,
      /never used/,
      /can read/,
      /in use/,
      /quota/,
      /no such vault/,
      /does not point/,
    ]
  ) {
    ok(faults.some(({ message, fix }) => expected.test(message) && fix), `${expected} in ${stdout}`);
  }
  equal(code, 1);
});
