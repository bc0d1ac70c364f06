// Soak trials in which one peer, or one kind of failure, tries to hold up everyone else.

import { equal, ok } from "node:assert/strict";
import { sleep } from "../lib/base/time.ts";
import { reset } from "../lib/net/libc.ts";
import { Peer } from "../tests/support/peer.ts";
import { background, eventually, must, openDescriptors, ROOT } from "../tests/support/programs.ts";
import { get } from "../tests/support/proxy.ts";
import { askForOwnReply, inParallel } from "./traffic.ts";

/** The proxy's config must have a route for `host`, and this `egress`. */
export const STALL_CONFIG = { host: "*.wild.localhost", egress: { allow_private: ["127.0.0.1"] } };

export function stallTrials(rig, proxy) {
  return {
    async floods() {
      for (const kind of ["interim", "chunks", "tunnel", "pipelined"]) {
        await using flood = background(["python3", `${ROOT}/tests/net/flood.py`, `${rig.port}`, kind]);
        await eventually(() => flood.output !== "");
        await sleep(5000);
        equal(flood.output, "flooding\n");
      }
      return "5 s each of endless 102s to an HTTP/1.0 client, one-byte chunks, tunnel data and pipelined requests";
    },

    async cuts() {
      const cut = Promise.withResolvers();
      const { port } = rig.upstream(async (peer) => {
        await peer.head();
        await peer.send("HTTP/1.1 200 OK\r\n\r\npart");
        await cut.promise;
        reset(peer.conn);
      }, { plain: true });
      const clients = [];
      await inParallel(3000, 50, async (id) => {
        clients[id] = await (await Peer.connect(rig.port)).send(get(`http://127.0.0.1:${port}/`));
        await clients[id].until("part");
      });
      cut.resolve();
      await Promise.all(clients.map(async (client) => {
        using _closing = client;
        await client.rest();
        ok(client.error instanceof Deno.errors.ConnectionReset, "a cut reply passed for whole");
      }));
      return "3,000 replies cut at once, each passed on as a reset";
    },

    async wildcard() {
      const limit = (soft) => must(["prlimit", "--pid", `${proxy.pid}`, `--nofile=${soft}:`]);
      const before = /open files\s+(\d+)/.exec(rig.read(`/proc/${proxy.pid}/limits`))[1];
      await limit(256);
      let most = 0;
      await inParallel(2000, 8, async (id) => {
        using _client = await rig.tunnel({ host: STALL_CONFIG.host.replace("*", `h${id}`), port: 443 });
        most = Math.max(most, openDescriptors(proxy.pid));
      });
      using client = await rig.tunnel();
      await askForOwnReply(client);
      await limit(before);
      return `handshakes for 2,000 hosts under a wildcard, with at most ${most} of 256 descriptors in use`;
    },
  };
}
