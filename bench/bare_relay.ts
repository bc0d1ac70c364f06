// usage: PORT SERVER_PORT CA_FILE. The least that a Deno program can do between a PostgreSQL client and a TLS server:
// it parses nothing and handles no error. It shows how much of Cordon's time is the runtime's.

const [port, serverPort, caFile] = Deno.args;

async function copy(from, to) {
  const buffer = new Uint8Array(16384);
  for (let count; (count = await from.read(buffer)) !== null;) await to.write(buffer.subarray(0, count));
}

async function relay(client) {
  const plain = await Deno.connect({ hostname: "127.0.0.1", port: Number(serverPort) });
  for (const conn of [client, plain]) conn.setNoDelay(true);
  await plain.write(Uint8Array.of(0, 0, 0, 8, 4, 210, 22, 47));
  await plain.read(new Uint8Array(1));
  using server = await Deno.startTls(plain, { hostname: "localhost", caCerts: [Deno.readTextFileSync(caFile)] });
  await Promise.race([copy(client, server), copy(server, client)]);
}

for await (const client of Deno.listen({ hostname: "127.0.0.1", port: Number(port) })) {
  relay(client).catch(() => {}).finally(() => client.close());
}
