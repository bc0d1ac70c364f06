// Finding out what a tunnel to a routed host carries.

import { toLatin1 } from "../../base/bytes.ts";
import { ignore } from "../../base/errors.ts";
import { within } from "../../base/time.ts";
import type { Client } from "../../net/client.ts";
import type { Wire } from "../../net/wire.ts";
import { TLS_HANDSHAKE } from "../../tls/terminator.ts";

// A client of SMTP or MySQL waits for the server to speak. One of TLS or HTTP has long since spoken.
const SILENCE_MS = 1000;
const ENOUGH_BYTES = 256;

export type Protocol = "tls" | "http" | "other protocol";

/** The protocol that opens with these bytes, or undefined if it takes more of them to tell. */
export function protocolOf(opening: Uint8Array): Protocol | undefined {
  if (opening[0] === TLS_HANDSHAKE) return "tls";
  const text = toLatin1(opening.subarray(0, ENOUGH_BYTES)).replace(/^(?:\r\n){0,4}(?:\r$)?/, "");
  if (/^[A-Za-z_-]{1,32} (?:\/|https?:\/\/|\S+ HTTP\/)/.test(text)) return "http";
  const couldBeHttp = opening.length < ENOUGH_BYTES &&
    /^(?:[A-Z_-]{0,32}|[A-Z_-]{1,32} \S*(?: [HTP]{0,4})?)$/.test(text);
  return couldBeHttp ? undefined : "other protocol";
}

/**
 * Waits for the first words in a tunnel. If the client is silent, a server that may be dialled is given the chance to speak
 * first; if it does, it is left as `client.upstream`. A client that leaves or times out counts as speaking HTTP.
 */
export async function sniff(client: Client, dial: (() => Promise<Wire>) | undefined): Promise<Protocol> {
  const { wire } = client;
  if (dial && wire.available === 0 && await within(SILENCE_MS, wire.fill().then(() => false), () => true)) {
    if (await serverSpeaksFirst(client, dial())) return "other protocol";
  }
  do {
    const protocol = protocolOf(wire.peek());
    if (protocol) return protocol;
  } while (await wire.fill());
  return "http";
}

async function serverSpeaksFirst(client: Client, dialling: Promise<Wire>): Promise<boolean> {
  const fromClient = client.wire.fill().then(() => undefined);
  const fromServer = dialling.then(async (server) => await server.fill() ? server : fromClient, () => fromClient);
  const server = await Promise.race([fromClient, fromServer]);
  if (server) client.attach(server);
  else dialling.then((unused) => unused.close(), ignore);
  return server !== undefined;
}
