import { equal, match, notEqual } from "node:assert/strict";
import { once } from "node:events";
import net from "node:net";
import { explain } from "../../lib/base/errors.ts";
import { Logger } from "../../lib/base/log.ts";
import { Client } from "../../lib/net/client.ts";
import { Wire } from "../../lib/net/wire.ts";
import { DAY_MS, ensureCa } from "../../lib/tls/ca.ts";
import { InnerPort } from "../../lib/tls/inner_port.ts";
import { issueLeaf } from "../../lib/tls/leaf.ts";
import { Terminator } from "../../lib/tls/terminator.ts";
import { serve } from "../support/peer.ts";
import { eventually, openDescriptors } from "../support/programs.ts";
import { Rig } from "../support/proxy.ts";
import { Sandbox } from "../support/sandbox.ts";

const pathsIn = (box, name = "ca") => ({ cert: box.path(`${name}/cert.pem`), key: box.path(`${name}/key.pem`) });

/** A server that terminates TLS, and the errors that it met. */
async function terminating(box, options) {
  const [ownPorts, errors] = [new Set(), []];
  const terminator = box.cleanup.use(
    new Terminator(await ensureCa(pathsIn(box)), { ownPorts, log: new Logger("error"), ...options }),
  );
  const { port } = box.cleanup.use(serve(async ({ conn }) => {
    const client = new Client(new Wire(conn));
    await terminator.terminate(client, ["localhost"], "http/1.1").catch((error) => errors.push(explain(error)));
    await client.finish(1000);
  }));
  const connect = (...flags) => box.exec(["openssl", "s_client", "-connect", `127.0.0.1:${port}`, ...flags]);
  return { ownPorts, errors, connect };
}

Deno.test("a leaf is renewed while the proxy runs, whichever way the clock moves", async () => {
  await using box = new Sandbox();
  let now = Date.now();
  const { ownPorts, connect } = await terminating(box, { now: () => now });
  const served = async () => /BEGIN CERTIFICATE[^]*?END/.exec((await connect()).stdout)[0];
  const first = await served();
  equal(await served(), first);
  now += DAY_MS;
  const second = await served();
  notEqual(second, first);
  // To before the second leaf's first day.
  now -= 1.5 * DAY_MS;
  notEqual(await served(), second);
  equal(ownPorts.size, 1);
});

Deno.test("a CA that expires while the proxy runs is named as the cause, to the client too", async () => {
  await using box = new Sandbox();
  let now = Date.now();
  const { errors, connect } = await terminating(box, { now: () => now });
  for (const [days, expected] of [[3651, /Cordon's CA expired on \d{4}-.*clock/], [-2, /not valid until/]]) {
    now = Date.now() + days * DAY_MS;
    match((await connect()).stderr, /certificate expired/);
    await eventually(() => errors.length > 0);
    match(errors.pop(), expected);
  }
});

Deno.test("a client is told to trust the CA only when that may help", async () => {
  await using box = new Sandbox();
  const { errors, connect } = await terminating(box, {});
  const cases = [
    ["-tls1_2 -cipher ECDHE-ECDSA-AES128-SHA", /no TLS cipher in common/],
    ["-tls1_2 -cipher ECDHE-RSA-AES128-GCM-SHA256", /no TLS cipher in common/],
    ["-tls1_1 -cipher ALL:@SECLEVEL=0", /only TLS 1.1 or older/],
    ["-alpn imap", /no protocol/],
    ["-verify_return_error", /cordon trust/],
  ];
  for (const [flags, expected] of cases) {
    await connect(...flags.split(" "));
    await eventually(() => errors.length > 0);
    match(errors.pop(), expected);
  }
});

Deno.test("an idle inner port is closed, and opened again when it is needed", async () => {
  await using box = new Sandbox();
  const { ownPorts, connect } = await terminating(box, { idleMs: 100 });
  for (let round = 0; round < 2; round++) {
    match((await connect()).stdout, /BEGIN CERTIFICATE/);
    await eventually(() => ownPorts.size === 0);
  }
});

Deno.test("with 256 descriptors, any number of hosts under a wildcard leave most of them free", async () => {
  await using rig = await Rig.create();
  rig.configure({ routes: [rig.route({ match: { host: "*.wild.localhost" } })] });
  rig.command = ["sh", "-c", 'ulimit -n 256 && exec "$@"', "sh", ...rig.command];
  const proxy = await rig.start();
  for (let i = 0; i < 300; i++) (await rig.tunnel({ host: `h${i}.wild.localhost`, port: 443 })).close();
  await eventually(() => openDescriptors(proxy.pid) < 64, () => `${openDescriptors(proxy.pid)} are open`);
});

Deno.test("an inner port serves no stranger who has our source port on another loopback address", async () => {
  await using box = new Sandbox();
  const inner = new InnerPort(await issueLeaf(await ensureCa(pathsIn(box)), ["localhost"]), []);
  box.cleanup.defer(() => inner.close());
  const stranger = net.connect({ host: "127.0.0.1", port: inner.port, localAddress: "127.0.0.2" });
  const dropped = new Promise((resolve) =>
    stranger.on("error", () => {}).on("close", () => resolve("dropped")).resume()
  );
  // The port is made to expect the stranger's source port, as if it were that of its own connection.
  const { connect } = Deno;
  Deno.connect = () => once(stranger, "connect").then(() => ({ localAddr: { port: stranger.localPort }, close() {} }));
  const opened = inner.open().then(() => "served", ({ message }) => message);
  Deno.connect = connect;
  equal(await Promise.race([dropped, opened]), "dropped");
});
