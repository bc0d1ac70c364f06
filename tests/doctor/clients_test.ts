import { deepEqual, equal, ok } from "node:assert/strict";
import { freePort } from "../support/programs.ts";
import { Rig } from "../support/proxy.ts";

Deno.test("doctor names the settings that outrank Cordon's variables, and its advice mends them", async () => {
  await using rig = await Rig.create();
  rig.configure({ routes: [rig.route()] });
  await rig.ok("setup");
  const other = `http://me:hunter2@127.0.0.1:${freePort()}`;
  rig.write(`${rig.home}/.npmrc`, `\ufeffhttps-proxy=${other}\r\nproxy=null\r\n; proxy=${other}\r\nproxy-x=1\r\n`);
  rig.write(`${rig.home}/.gitconfig`, `[http]\n\tproxy = http://127.0.0.1:${rig.port}\n\tproxyAuthMethod = basic\n`);
  const curlrc = rig.write(`${rig.home}/.curlrc`, `--proxy "${other}"\ncacert = ${rig.path("upstream-ca.pem")}\n`);
  const report = async () => (await rig.cordon("doctor")).stdout;
  const first = await report();
  deepEqual(first.match(/\S+(?= in \S+ (?:sends|keeps))/g), ["https-proxy", "--proxy", "cacert"]);
  ok(!first.includes("hunter2"));

  const curl = ["run", "--", "curl", "-s", `https://localhost:${rig.upstream().port}/`];
  equal((await rig.cordon(curl)).stdout, "");
  rig.write(curlrc, "");
  equal(await rig.ok(curl, { env: { CURL_CA_BUNDLE: rig.path("upstream-ca.pem") } }), "ok");
  ok(!(await report()).includes(".curlrc"));
});
