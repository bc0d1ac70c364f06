import { equal } from "node:assert/strict";
import { Peer } from "../../tests/support/peer.ts";
import { get, KEY } from "../../tests/support/proxy.ts";
import { memoryMb } from "../lab.ts";
import { startTwoHopRelay } from "../peers.ts";
import { number, row, table, target } from "../report.ts";
import { rig, startCordon } from "../rig.ts";
import { api, inParallel } from "../traffic.ts";

const STREAMS = 2000;
const PEAK_MB = 240;

/** Opens all the event streams, and only then lets their events flow. Gives the peak memory of the proxy that it starts. */
async function peakMb(start) {
  const release = Promise.withResolvers();
  const { port } = rig.upstream(api(release.promise));
  const proxy = await start(port);
  const [authority, ca] = [`localhost:${port}`, proxy.bare ? rig.path("upstream-ca.pem") : rig.ca];
  const clients = [];
  await inParallel(STREAMS, 50, async (id) => {
    const peer = await Peer.connect(proxy.port);
    equal((await peer.ask(`CONNECT ${authority} HTTP/1.1\r\nHost: ${authority}\r\n\r\n`)).status, 200);
    const request = get(`/events/${id}`, proxy.bare ? `Authorization: Bearer ${KEY}\r\n` : "");
    clients[id] = await (await peer.startTls("localhost", ca)).send(request);
    await clients[id].until(`data: ${id}\n\n`);
  });
  release.resolve();
  await Promise.all(clients.map(async (client, id) => {
    const events = `data: ${id}\n\n`.repeat(10);
    // The bare relay is measured only for its memory.
    if (proxy.bare) await client.until(events);
    else equal(await client.rest(), events);
    client.close();
  }));
  return memoryMb(proxy.pid, "VmHWM");
}

export async function streams() {
  await using cordon = await startCordon();
  const peak = await peakMb(() => cordon);
  table(`${number(STREAMS)} event streams`, "Peak MB");
  row("Cordon", number(peak));
  row("a bare two-hop relay", number(await peakMb((port) => startTwoHopRelay(rig, port))));
  target(`Peak memory with ${number(STREAMS)} event streams`, {
    measured: `${number(peak)} MB`,
    goal: `at most ${PEAK_MB} MB`,
    met: peak <= PEAK_MB,
  });
}
