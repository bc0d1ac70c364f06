// libc_test.ts runs this.

import { ok } from "node:assert/strict";
import { descriptorsExamined, reset } from "../../lib/net/libc.ts";
import { connectToFirst } from "../../lib/net/tcp.ts";
import { Wire } from "../../lib/net/wire.ts";

const COUNT = 200;

Deno.test("cutting many connections looks at a few descriptors for each, and cuts the right ones", async () => {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  using open = new DisposableStack();
  const pairs = [];
  for (let i = 0; i < 3 * COUNT; i++) {
    const dialled = open.use(await connectToFirst(["127.0.0.1"], listener.addr.port, new AbortController()));
    pairs.push([dialled, open.use(Wire.overTcp(await listener.accept()))]);
  }
  const cut = async ([{ conn, descriptor }, peer], hinted = true) => {
    reset(conn, hinted ? descriptor : undefined);
    ok(!await peer.fill() && peer.failure instanceof Deno.errors.ConnectionReset);
    // A socket that its peer has reset is not searched for.
    if (hinted) reset(peer.conn, peer.descriptor);
  };
  // Far apart, so that only the hints can find them quickly.
  const scattered = (from) => Array.from({ length: COUNT }, (_, i) => pairs[from + i * 77 % COUNT]);

  const before = descriptorsExamined;
  for (const pair of scattered(0)) await cut(pair);
  for (const pair of scattered(COUNT)) await cut(pair.toReversed());
  for (const pair of pairs.slice(2 * COUNT)) await cut(pair, false);
  ok(descriptorsExamined - before < 40 * COUNT, `${descriptorsExamined - before}`);
});
