import { deepEqual, equal, ok } from "node:assert/strict";
import { probeHealth } from "../../lib/daemon/health.ts";
import { acceptAll } from "../../lib/net/listen.ts";
import { isWaiting, socketIo } from "../../lib/net/socket_io.ts";
import { Wire } from "../../lib/net/wire.ts";
import { Peer, serve } from "../support/peer.ts";
import { background, eventually, ROOT } from "../support/programs.ts";
import { Rig } from "../support/proxy.ts";

/** Runs a loop that is always ready, until a real socket has had its turn. Without pacing, it never would. */
async function givesWay(loop) {
  using server = serve(async (peer) => await peer.send(await peer.take(1)));
  using other = await Peer.connect(server.port);
  let answered = false;
  const exchange = other.send("x").then(() => other.take(1)).then(() => answered = true);
  const giveUp = performance.now() + 20_000;
  await loop(() => !answered && performance.now() < giveUp);
  ok(answered);
  await exchange;
}

const readyWire = (going) =>
  new Wire({ read: () => Promise.resolve(going() ? 1 : null), write: ({ length }) => Promise.resolve(length) });

Deno.test("reading, writing, pouring and accepting all give way to other sockets", async () => {
  await givesWay(async (going) => {
    for (const wire = readyWire(going); await wire.fill();) wire.take();
  });
  await givesWay(async (going) => {
    for (const wire = readyWire(going); going();) await wire.send("x");
  });
  await givesWay((going) => readyWire(going).pourInto(readyWire(going)));
  await givesWay((going) =>
    acceptAll({ accept: () => going() ? Promise.resolve() : Promise.reject(new Deno.errors.BadResource()) }, () => {})
  );
});

Deno.test("a read is known to wait only if its socket has nothing", async () => {
  using server = serve(async (peer) => await peer.send(await peer.take(2)));
  using peer = await Peer.connect(server.port);
  const read = () => socketIo(peer.conn).read(new Uint8Array(1));
  const first = read();
  await peer.send("ab");
  await first;
  const second = read();
  deepEqual([isWaiting(first), isWaiting(second), await second], [true, false, 1]);
});

Deno.test("/health answers while one peer sends without end", async () => {
  await using rig = await Rig.create();
  rig.configure({ egress: { allow_private: ["127.0.0.1"] } });
  await rig.start();
  for (const kind of ["interim", "chunks", "tunnel", "pipelined"]) {
    await using flood = background(["python3", `${ROOT}/tests/net/flood.py`, `${rig.port}`, kind]);
    await eventually(() => flood.output.includes("flooding"), () => flood.output);
    for (let i = 0; i < 3; i++) equal(await probeHealth(rig.port, 10_000), "healthy", kind);
    equal(flood.output, "flooding\n");
  }
});
