// The soak's trials of HTTP/2.

import { equal, match } from "node:assert/strict";
import { ignore } from "../lib/base/errors.ts";
import { sleep } from "../lib/base/time.ts";
import { FramePeer, rawFrame, serveFrames, startBridge, startNghttpd } from "../tests/support/http2.ts";
import { must } from "../tests/support/programs.ts";
import { inParallel, pick } from "./traffic.ts";

const upTo = (limit) => Math.floor(Math.random() * limit);

function randomFrame() {
  const payload = pick([
    "",
    "\x82\x87\x84\x01\x09localhost",
    "\x88",
    "\0\0\0\x01",
    "\0".repeat(upTo(12)),
    "\xff".repeat(9),
  ]);
  return rawFrame(upTo(11), pick([0, 1, 4, 5, 8, 0x24]), pick([0, 1, 1, 2, 3, 5]), payload);
}

export function http2Trials(rig) {
  return {
    async http2Load() {
      rig.write("www/small", "x");
      const { port } = await startNghttpd(rig);
      const url = `https://localhost:${await startBridge(rig, rig.port, `localhost:${port}`)}/small`;
      const flags = ["--npn-list=h2", "-H", ":authority: localhost", "-n", "20000", "-c", "20", "-m", "16"];
      for (let round = 0; round < 10; round++) match(await must(["h2load", ...flags, url]), /20000 2xx/);
      return "200,000 HTTP/2 requests on 200 connections";
    },

    async http2Faults() {
      const { port } = serveFrames(rig, async (server) => {
        await server.next("headers");
        await server.peer.send(Array.from({ length: upTo(4) }, randomFrame).join(""));
        await server.next();
      });
      await inParallel(3000, 16, async () => {
        const client = await FramePeer.through(rig, { port });
        client.request("/", { end: pick([true, false]) });
        await client.out.flush();
        await client.peer.send(Array.from({ length: upTo(4) }, randomFrame).join("")).catch(ignore);
        await Promise.race([client.peer.rest().catch(ignore), sleep(30)]);
        client.peer.close();
      });
      const { port: sound } = await startNghttpd(rig);
      const client = await FramePeer.through(rig, { port: sound });
      equal((await client.ask("/absent")).status, 404);
      client.peer.close();
      return "3,000 HTTP/2 clients and upstreams that send random frames";
    },
  };
}
