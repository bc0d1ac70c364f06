// A secret may take minutes to come. Requests that are given up meanwhile must not pile up in memory.

import { equal, ok } from "node:assert/strict";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { Request } from "../../lib/proxy/http1/request.ts";
import { StreamRequest } from "../../lib/proxy/http2/request.ts";
import { FramePeer, recordingFrames, serveFrames } from "../support/http2.ts";
import { eventually } from "../support/programs.ts";
import { get, Rig } from "../support/proxy.ts";

const COUNT = 16;

/** A proxy whose secret never comes. It notes each request on which the method `end` is called. */
async function around({ prototype }, end) {
  const rig = await Rig.create();
  const argv = ["sh", "-c", 'cd "$0"; while [ -e hold ]; do sleep 0.05; done; cat key', rig.dir];
  rig.configure({ routes: [rig.route({ auth: { type: "bearer", secret: { source: "command", argv } } })] });
  rig.daemon = await rig.startWithLimits({ drainMs: 0 });
  rig.write("hold", "");
  const [ended, original] = [[], prototype[end]];
  rig.cleanup.defer(() => prototype[end] = original);
  prototype[end] = function () {
    ended.push(new WeakRef(this));
    original.call(this);
  };
  rig.requireFreed = () => {
    setFlagsFromString("--expose-gc");
    runInNewContext("gc")();
    equal(ended.length, COUNT);
    // The runtime may still point to the last few.
    const kept = ended.filter((request) => request.deref()).length;
    ok(kept < 4, `${kept} are kept`);
  };
  return rig;
}

Deno.test("an HTTP/1.1 request whose client leaves is freed at once", async () => {
  await using rig = await around(Request, "release");
  rig.api = rig.upstream();
  for (let i = 0; i < COUNT; i++) (await (await rig.tunnel()).send(get("/", "", "POST"))).close();
  await eventually(() => rig.daemon.connections === 0);
  rig.requireFreed();
});

Deno.test("an HTTP/2 stream that is reset is freed at once", async () => {
  await using rig = await around(StreamRequest, Symbol.dispose);
  const client = await FramePeer.through(rig, serveFrames(rig, recordingFrames(rig.requests)));
  for (let i = 0; i < COUNT; i++) client.out.reset(client.request("/", { ":method": i % 2 ? "POST" : "GET" }), 8);
  await client.roundTrip();
  rig.requireFreed();
});
