import { equal } from "node:assert/strict";
import { Peer } from "../../tests/support/peer.ts";
import { get } from "../../tests/support/proxy.ts";
import { memoryMb } from "../lab.ts";
import { number, target } from "../report.ts";
import { rig, startCordon } from "../rig.ts";
import { api, inParallel } from "../traffic.ts";

const STREAMS = 2000;
const PEAK_MB = 240;

/** Opens all the event streams, and only then lets their events flow. */
export async function streams() {
  await using cordon = await startCordon();
  const release = Promise.withResolvers();
  const authority = `localhost:${rig.upstream(api(release.promise)).port}`;
  const clients = [];
  await inParallel(STREAMS, 50, async (id) => {
    const peer = await Peer.connect(cordon.port);
    equal((await peer.ask(`CONNECT ${authority} HTTP/1.1\r\nHost: ${authority}\r\n\r\n`)).status, 200);
    clients[id] = await (await peer.startTls("localhost", rig.ca)).send(get(`/events/${id}`));
    await clients[id].until(`data: ${id}\n\n`);
  });
  release.resolve();
  await Promise.all(clients.map(async (client, id) => {
    equal(await client.rest(), `data: ${id}\n\n`.repeat(10));
    client.close();
  }));
  const peak = memoryMb(cordon.pid, "VmHWM");
  target(`Peak memory with ${number(STREAMS)} event streams`, {
    measured: `${number(peak)} MB`,
    goal: `at most ${PEAK_MB} MB`,
    met: peak <= PEAK_MB,
  });
}
