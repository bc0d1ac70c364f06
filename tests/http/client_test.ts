import { equal, rejects } from "node:assert/strict";
import { toLatin1 } from "../../lib/base/bytes.ts";
import { sleep } from "../../lib/base/time.ts";
import { post } from "../../lib/http/client.ts";
import { AddressGuard } from "../../lib/net/address_guard.ts";
import { Dialer } from "../../lib/net/dial.ts";
import { serve } from "../support/peer.ts";

const dialer = new Dialer({ guard: new AddressGuard([], new Set()), connectMs: 30_000, handshakeMs: 30_000 });

async function postTo(script, options = {}) {
  using server = serve(async (peer) => await script(peer, await peer.message()));
  const url = `http://127.0.0.1:${server.port}/a?b`;
  return toLatin1((await post(dialer, { url, fields: [], body: "é", timeoutMs: 30_000, ...options })).body);
}

Deno.test("a reply is read whole in any framing, after any interim one", async () => {
  for (
    const frame of [
      (body) => `HTTP/1.1 103 Hints\r\n\r\nHTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\n${body}`,
      (body) =>
        `HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\n${body[0]}\r\n1;x\r\n${body[1]}\r\n0\r\n\r\n`,
      (body) => `HTTP/1.0 200 OK\r\n\r\n${body}`,
    ]
  ) {
    const byteByByte = async (peer, { body }) => {
      for (const byte of frame(body)) await peer.send(byte);
    };
    equal(await postTo(byteByByte), "\xc3\xa9");
  }
});

Deno.test("chunks that need repair are read right", async () => {
  const answer = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2  \r\nab\n2\ncd\n0\n\n";
  equal(await postTo((peer) => peer.send(answer)), "abcd");
});

Deno.test("a reply that is cut, endless or slow is a failure", async () => {
  await rejects(postTo(() => {}), /closed the connection/);
  await rejects(postTo((peer) => peer.send("HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nab")), /in the middle/);
  await rejects(postTo((peer) => peer.send("HTTP/1.1 100 Continue\r\n\r\n".repeat(50_000))), /over 1 MiB/);
  const drip = async (peer) => {
    await peer.send("HTTP/1.1 200 OK\r\n\r\n");
    for (let i = 0; i < 1000; i++) await peer.send("x").then(() => sleep(10));
  };
  await rejects(postTo(drip, { timeoutMs: 100 }), /did not answer in time/);
});

Deno.test("nothing is sent once Cordon is stopping", async () => {
  let requests = 0;
  await rejects(postTo(() => requests++, { signal: AbortSignal.abort() }), /stopping/);
  equal(requests, 0);
});
