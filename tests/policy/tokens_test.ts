import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { eventually } from "../support/programs.ts";
import { get, Rig } from "../support/proxy.ts";

Deno.test("tokens guard routed hosts, and changes to them apply at once", async () => {
  await using rig = await Rig.around(undefined, { config: { egress: { allow_private: ["127.0.0.1"] } } });
  const [routed, unrouted] = [`localhost:${rig.api.port}`, `127.0.0.1:${rig.api.port}`];
  const early = await rig.tunnel();
  await rig.ok("setup codex");
  equal((await early.ask(get())).status, 407);

  const fields = await rig.tokenField();
  const first = await rig.connect(routed);
  deepEqual([first.status, first.header("proxy-authenticate")], [407, 'Basic realm="cordon"']);
  equal((await first.peer.ask(`CONNECT ${routed} HTTP/1.1\r\n${fields}\r\n`)).status, 200);
  equal((await rig.connect(unrouted)).status, 200);
  const token = atob(fields.split(" ")[2].trim()).split(":")[1];
  for (const wrong of [`Basic ${btoa("a:b")}`, `Basic ${btoa(`other:${token}`)}`, "Basic !", `Bearer ${token}`]) {
    equal((await rig.connect(unrouted, `Proxy-Authorization: ${wrong}\r\n`)).status, 407);
  }

  const open = await rig.tunnel({ fields });
  equal((await open.ask(get())).status, 200);
  const agentFile = rig.read(".codex/.env");
  const said = await rig.cordon("token rotate");
  equal(await open.rest(), "");
  equal((await rig.connect(routed, fields)).status, 407);
  const agentProxy = /^HTTPS_PROXY="(.*)"/m.exec(rig.read(".codex/.env"))[1];
  ok(!agentFile.includes(agentProxy));
  equal((await rig.curl("-x", agentProxy, `https://${routed}/`)).stdout, "ok");
  doesNotMatch(said.stderr + await rig.ok("token list") + await rig.ok("token list --json"), /cordon_\w{48}/);

  await rig.ok("token revoke codex");
  match((await rig.curl("-x", agentProxy, `https://${routed}/`)).stderr, /407/);
  doesNotMatch(rig.read(".codex/.env"), /cordon_/);
  deepEqual((await rig.json("token list")).map(({ name }) => name), ["default"]);
  equal(rig.mode(`${rig.state}/tokens.toml`), 0o600);

  const valid = await rig.tokenField();
  Deno.removeSync(`${rig.state}/tokens.toml`);
  await rig.ok("reload");
  equal((await rig.connect(routed)).status, 407);
  rig.write(`${rig.state}/tokens.toml`, "damaged");
  await eventually(async () => (await rig.connect(routed, valid)).status === 407);
});
