import { equal, notEqual } from "node:assert/strict";
import { Logger } from "../../lib/base/log.ts";
import { Client } from "../../lib/net/client.ts";
import { Wire } from "../../lib/net/wire.ts";
import { DAY_MS, ensureCa } from "../../lib/tls/ca.ts";
import { Terminator } from "../../lib/tls/terminator.ts";
import { serve } from "../support/peer.ts";
import { Sandbox } from "../support/sandbox.ts";

const pathsIn = (box, name = "ca") => ({ cert: box.path(`${name}/cert.pem`), key: box.path(`${name}/key.pem`) });

Deno.test("a leaf is renewed while the proxy runs, whichever way the clock moves", async () => {
  await using box = new Sandbox();
  let now = Date.now();
  const ownPorts = new Set();
  using terminator = new Terminator(await ensureCa(pathsIn(box)), {
    ownPorts,
    log: new Logger("error"),
    now: () => now,
  });
  using server = serve(async ({ conn }) => {
    const client = new Client(new Wire(conn));
    await terminator.terminate(client, ["localhost"], "http/1.1");
    await client.finish(1000);
  });
  const served = async () =>
    /BEGIN CERTIFICATE[^]*?END/.exec(
      await box.must(["openssl", "s_client", "-connect", `127.0.0.1:${server.port}`]),
    )[0];
  const first = await served();
  equal(await served(), first);
  now += DAY_MS;
  const second = await served();
  notEqual(second, first);
  // The clock is set back, to before the second leaf's first day.
  now -= 1.5 * DAY_MS;
  notEqual(await served(), second);
  equal(ownPorts.size, 1);
});
