// usage: PORT UPSTREAM_PORT CERT_FILE KEY_FILE CA_FILE. The least that a Deno program can do to end TLS behind a CONNECT
// and start it again. Like Cordon it needs an inner TLS port for that, but it parses nothing and handles no error.

import { setListenerNoDelay } from "../lib/net/libc.ts";

const hostname = "127.0.0.1";
const [port, upstreamPort] = Deno.args.map(Number);
const [cert, key, ca] = Deno.args.slice(2).map((file) => Deno.readTextFileSync(file));
const inner = Deno.listenTls({ hostname, port: 0, cert, key });
setListenerNoDelay(inner.addr, undefined);

async function copy(from, to) {
  const buffer = new Uint8Array(2048);
  for (let count; (count = await from.read(buffer)) !== null;) await to.write(buffer.subarray(0, count));
}

async function connect(port) {
  const conn = await Deno.connect({ hostname, port });
  conn.setNoDelay(true);
  return conn;
}

async function relayAll(listener, open) {
  const relay = async (client) => {
    using server = await open(client);
    await Promise.race([copy(client, server), copy(server, client)]);
  };
  for await (const client of listener) relay(client).catch(() => {}).finally(() => client.close());
}

relayAll(inner, async () => await Deno.startTls(await connect(upstreamPort), { hostname: "localhost", caCerts: [ca] }));
relayAll(Deno.listen({ hostname, port }), async (client) => {
  client.setNoDelay(true);
  await client.read(new Uint8Array(1024));
  await client.write(new TextEncoder().encode("HTTP/1.1 200 OK\r\n\r\n"));
  return await connect(inner.addr.port);
});
