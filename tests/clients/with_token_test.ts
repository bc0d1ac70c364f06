import { deepEqual, equal, ok } from "node:assert/strict";
import { Rig } from "../support/proxy.ts";

Deno.test("env serves a hand-written config, keeps the user's CA, and keeps routed hosts out of NO_PROXY", async () => {
  await using rig = await Rig.create();
  rig.configure({
    routes: [rig.route(), ...["api.corp.test", "10.1.2.3"].map((host) => rig.route({ name: host, match: { host } }))],
  });
  equal((await rig.json("env")).NODE_EXTRA_CA_CERTS, rig.ca);
  const first = await rig.json("env", {
    env: { REQUESTS_CA_BUNDLE: "upstream-ca.pem", no_proxy: ".corp.test, other.test,*,10.0.0.0/8,10.2.0.0/16" },
  });
  equal(first.NO_PROXY, "127.0.0.1,::1,other.test,10.2.0.0/16");
  deepEqual(await rig.json("env", { env: first }), first);
  for (const name of ["SSL_CERT_FILE", "NODE_EXTRA_CA_CERTS"]) {
    ok([rig.ca, "upstream-ca.pem"].every((file) => rig.read(first[name]).includes(rig.read(file))));
  }
});
