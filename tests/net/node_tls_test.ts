import { equal, ok, rejects } from "node:assert/strict";
import { sleep } from "../../lib/base/time.ts";
import { reset } from "../../lib/net/libc.ts";
import { NodeTlsConn } from "../../lib/net/node_tls.ts";
import { Wire } from "../../lib/net/wire.ts";
import { eventually } from "../support/programs.ts";
import { Rig } from "../support/proxy.ts";

const PIECE = new Uint8Array(65536);

async function sessionWith(rig, script) {
  const plain = Wire.overTcp(await Deno.connect({ hostname: "127.0.0.1", port: rig.upstream(script).port }));
  const conn = new NodeTlsConn(plain, { host: "localhost", roots: [] });
  await conn.handshake;
  return { plain, wire: rig.cleanup.use(new Wire(conn)) };
}

/** Waits until a count has stopped growing, and gives it. */
async function settled(count) {
  let last;
  await eventually(async () => (last = count(), await sleep(200), count() === last || last > 200e6));
  return last;
}

Deno.test("a reader that stalls holds the server back, and then gets every byte", async () => {
  await using rig = await Rig.create();
  const { plain, wire } = await sessionWith(rig, async (peer) => {
    for (let i = 0; i < 500; i++) await peer.send(PIECE);
    await peer.conn.closeWrite();
    await peer.rest();
  });
  await wire.fill();
  ok(await settled(() => plain.bytesRead) < 2e6, `${plain.bytesRead}`);
  do wire.take(); while (await wire.fill());
  equal(wire.bytesRead, 500 * PIECE.length);
  equal(wire.failure, undefined);
});

Deno.test("a server that stalls holds the writer back, and closing frees it", async () => {
  await using rig = await Rig.create();
  const { wire } = await sessionWith(rig, (peer) => peer.conn.handshake().then(() => new Promise(() => {})));
  const writing = (async () => {
    while (wire.bytesWritten < 300e6) await wire.write(PIECE);
  })();
  const reading = wire.fill();
  ok(await settled(() => wire.bytesWritten) < 50e6, `${wire.bytesWritten}`);
  wire.close();
  await rejects(writing);
  equal(await reading, false);
});

Deno.test("the reply still comes after a half-close, and a reset is no orderly end", async () => {
  await using rig = await Rig.create();
  const echo = await sessionWith(rig, async (peer) => await peer.send(await peer.rest()));
  await echo.wire.send("hello");
  await echo.wire.closeWrite();
  ok(await echo.wire.fillTo(5));

  const { wire } = await sessionWith(rig, async (peer) => (await peer.take(1), reset(peer.conn)));
  await wire.send("x");
  equal(await wire.fill(), false);
  ok(wire.failure instanceof Deno.errors.ConnectionReset, `${wire.failure}`);
});
