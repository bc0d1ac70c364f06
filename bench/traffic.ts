// The soak's upstreams and clients: well-behaved ones, and ones that break off at a chosen byte.

import { equal } from "node:assert/strict";
import { toLatin1 } from "../lib/base/bytes.ts";
import { sleep } from "../lib/base/time.ts";
import { reset } from "../lib/net/libc.ts";
import { Peer } from "../tests/support/peer.ts";
import { get, KEY, reply } from "../tests/support/proxy.ts";

export const pick = (items) => items[Math.floor(Math.random() * items.length)];

/** Runs `work` for each number below `count`, so many at once. */
export async function inParallel(count, atOnce, work) {
  const numbers = Array(count).keys();
  await Promise.all(Array.from({ length: atOnce }, async () => {
    for (const number of numbers) await work(number);
  }));
}

/** Sends a random part of `bytes`, then resets, closes, sends garbage or goes silent. */
export async function breakOff(peer, bytes) {
  await peer.send(bytes.slice(0, Math.random() * (bytes.length + 1)));
  const fault = pick(["reset", "close", "garbage", "stall"]);
  if (fault === "garbage") await peer.send(toLatin1(crypto.getRandomValues(new Uint8Array(200))));
  if (fault === "reset") reset(peer.conn);
  if (fault === "stall") await sleep(60_000);
  peer.close();
}

const CHUNKED_REPLY = `HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n5\r\nhello\r\n0\r\nX: y\r\n\r\n`;
const GZIP_REPLY = reply(
  "\x1f\x8b\b\0\0\0\0\0\0\x03\xcbH\xcd\xc9\xc9\x07\0\x86\xa6\x106\x05\0\0\0",
  "Content-Encoding: gzip\r\n",
);

/** An API that answers /echo/ID with the ID, streams /events/ID until released, and breaks off on /fault. */
export function api(released) {
  return async (peer) => {
    while (true) {
      const { head, header } = await peer.message();
      const [, kind, id] = /^\w+ \/(\w+)\/?(\S*)/.exec(head);
      if (header("authorization") !== `Bearer ${KEY}`) await peer.send(reply("", "", "401 No"));
      else if (kind === "echo") await peer.send(reply(id));
      else if (kind === "fault") return await breakOff(peer, pick([CHUNKED_REPLY, GZIP_REPLY, reply("x".repeat(200))]));
      else {
        await peer.send(`HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n\r\ndata: ${id}\n\n`);
        await released;
        for (let event = 0; event < 10; event++) await sleep(200).then(() => peer.send(`data: ${id}\n\n`));
        return;
      }
    }
  };
}

/** Asks for an echo of a new ID, and throws unless that very ID comes back. */
export async function askForOwnReply(client) {
  const id = crypto.randomUUID();
  equal((await client.ask(get(`/echo/${id}`))).body, id);
}

/** Moves `total` bytes out and in at once, pausing as it reads, and gives how many came. */
export async function transfer(peer, total) {
  const block = new Uint8Array(1 << 20);
  const sending = (async () => {
    for (let sent = 0; sent < total; sent += block.length) await peer.send(block.subarray(0, total - sent));
  })();
  const buffer = new Uint8Array(65536);
  let received = peer.buffered.length;
  for (let pauseAt = 0; received < total;) {
    if (received >= pauseAt) pauseAt = await sleep(1000).then(() => received + total / 20);
    const count = await peer.conn.read(buffer);
    if (count === null) break;
    received += count;
  }
  await sending;
  return received;
}

export const SSL_REQUEST = "\0\0\0\x08\x04\xd2\x16\x2f";
export const STARTUP = "\0\0\0\x23\0\x03\0\0user\0me\0database\0postgres\0\0";

/** Gets a client as far as a random stage, and gives it with the bytes that would come next. */
export async function clientAtSomeStage(rig, databasePort) {
  const stages = [
    async () => [await rig.client(), `CONNECT localhost:${rig.api.port} HTTP/1.1\r\n\r\n`],
    async () => [(await rig.connect(`localhost:${rig.api.port}`)).peer, `\x16\x03\x01\x02\x00\x01${"\0".repeat(60)}`],
    async () => [
      await rig.tunnel(),
      get("/echo/1", "Transfer-Encoding: chunked\r\n", "POST") + "3\r\nabc\r\n0\r\n\r\n",
    ],
    async () => [await rig.tunnel(), get("/echo/1") + get("/events/1")],
    async () => [rig.cleanup.use(await Peer.connect(databasePort)), SSL_REQUEST + STARTUP],
    async () => {
      const peer = rig.cleanup.use(await Peer.connect(databasePort));
      await (await peer.send(SSL_REQUEST)).take(1);
      return [await peer.startTls("localhost", rig.ca), `${STARTUP}Q\0\0\0\x0dselect 1\0`];
    },
  ];
  return await pick(stages)();
}
