import { equal, ok } from "node:assert/strict";
import { background, eventually, ROOT } from "../support/programs.ts";
import { get, Rig } from "../support/proxy.ts";
import { DENO_DIR } from "../support/sandbox.ts";

const HOLDER = `import { findInstance } from "${ROOT}/lib/config/instance.ts";
import { RunToken } from "${ROOT}/lib/daemon/run_token.ts";
const instance = await findInstance({});
console.log(btoa(instance.namespace + ":" + (await RunToken.admit(instance)).value));`;

Deno.test("a run's token is in no file, outlasts a restart, and dies with its holder", async () => {
  await using rig = await Rig.around();
  await rig.ok("setup");
  const argv = [Deno.execPath(), "run", "-A", "--config", `${ROOT}/deno.json`, rig.write("holder.ts", HOLDER)];
  await using holder = background(argv, rig.options({ env: { DENO_DIR } }));
  await eventually(() => holder.output.includes("\n"));
  const fields = `Proxy-Authorization: Basic ${holder.output.trim()}\r\n`;
  const status = async () => (await rig.connect(`localhost:${rig.api.port}`, fields)).status;
  equal(await status(), 200);
  ok(!Object.values(rig.files()).join().includes(atob(holder.output).split(":")[1]));

  await rig.proxy.stop();
  await rig.start();
  await eventually(async () => await status() === 200);
  const open = await rig.tunnel({ fields });
  equal((await open.ask(get())).status, 200);
  holder.kill("SIGKILL");
  equal(await open.rest(), "");
  equal(await status(), 407);
});
