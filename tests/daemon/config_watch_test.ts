import { deepEqual, doesNotMatch, equal, match } from "node:assert/strict";
import { Rig } from "../support/proxy.ts";

const STALE = /running config is stale.*cordon reload/s;

Deno.test("after an edit with no reload, commands say that the running config is stale", async () => {
  await using rig = await Rig.around();
  const outputs = () =>
    Promise.all(["status", "doctor", "route test GET https://localhost/", "run -- true"].map(async (command) => {
      const { stdout, stderr } = await rig.cordon(command);
      return stdout + stderr;
    }));
  rig.write("cordon.toml", `# Only a comment.\n${rig.read("cordon.toml")}`);
  equal((await rig.json("status")).stale, false);

  await rig.ok("route edit api --methods GET");
  for (const output of await outputs()) match(output, STALE);
  equal((await rig.json("route test GET https://localhost/")).stale, true);
  await rig.ok("reload");
  for (const output of await outputs()) doesNotMatch(output, STALE);

  rig.write("cordon.toml", "broken");
  match(await rig.ok("status list"), /stale/);
  deepEqual(await rig.cordon("status --quiet"), { code: 0, stdout: "", stderr: "" });
});
