import { equal, match } from "node:assert/strict";
import { withToken } from "../../lib/clients/variables.ts";
import { systemBundle } from "../../lib/tls/system_roots.ts";
import { KEY, Rig } from "../support/proxy.ts";

Deno.test("an entry of NO_PROXY goes if any client would read a routed host into it", async () => {
  await using rig = await Rig.create();
  rig.configure({
    routes: ["api.example.test", "110.1.2.3"].map((host) => rig.route({ name: host, match: { host } })),
  });
  const env = { NO_PROXY: "example.test.,example.test.:443,ample.test,.ample.test,10.1.2.3" };
  equal((await rig.json("env", { env })).NO_PROXY, "localhost,127.0.0.1,::1,.ample.test,10.1.2.3");
});

Deno.test("a client's own proxy variables do not lead round Cordon", async () => {
  await using rig = await Rig.create();
  const registry = `--registry=https://localhost:${rig.upstream().port}`;
  rig.configure({ routes: [rig.route()] });
  const other = "http://127.0.0.1:9";
  const env = { npm_config_https_proxy: other, npm_config_noproxy: "localhost,mine.test", grpc_proxy: other };
  await rig.cordon(["run", "--", "npm", "ping", registry, "--fetch-retries=0", "--no-update-notifier"], { env });
  equal(rig.requests[0]?.header("authorization"), `Bearer ${KEY}`);

  const variables = await rig.json("env", { env });
  equal(variables.npm_config_noproxy, "127.0.0.1,::1,mine.test");
  equal(variables.PIP_PROXY, undefined);
  equal(withToken(variables, "app", "t").grpc_proxy, `http://app:t@127.0.0.1:${rig.port}`);
});

Deno.test("a dummy key cannot take the place of another of Cordon's variables", async () => {
  await using rig = await Rig.create();
  rig.configure({ routes: [rig.route({ placeholder_env: "HTTPS_PROXY" })] });
  const { code, stderr } = await rig.cordon("env");
  equal(code, 1);
  match(stderr, /dummy key in HTTPS_PROXY/);
});

Deno.test("env says when HTTPS will get no credential", async () => {
  await using rig = await Rig.create();
  rig.configure({ routes: [rig.route()], tls: { enabled: false } });
  match((await rig.cordon("env")).stderr, /TLS is not enabled/);
});

Deno.test("a client whose own CA file is the system's gets the common bundle, not a copy", async () => {
  await using rig = await Rig.create();
  rig.configure({ routes: [rig.route()] });
  rig.write(`${rig.home}/.gitconfig`, `[http]\nsslCAInfo = ${systemBundle()}\n`);
  const { GIT_SSL_CAINFO, SSL_CERT_FILE } = await rig.json("env");
  equal(GIT_SSL_CAINFO, SSL_CERT_FILE);
});
