// For clients that ignore the proxy variables: their connections are turned into the CONNECTs that they did not send.

import { toLatin1 } from "../../base/bytes.ts";
import { ignore } from "../../base/errors.ts";
import { acceptAll, BACKLOG } from "../../net/listen.ts";
import { pump } from "../../net/pump.ts";
import { Wire } from "../../net/wire.ts";
import type { Address } from "../messages.ts";
import { answerQuery, NameTable } from "./dns.ts";
import { dial } from "./relay.ts";

const WEB_PORTS = [80, 443];

/** Deno's UDP socket, which needs `--unstable-net` and has no stable type. `node:dgram` would cost 10 MB more. */
interface Datagrams extends AsyncIterable<[Uint8Array, Deno.Addr]> {
  send(bytes: Uint8Array, to: Deno.Addr): Promise<number>;
}

export function serveTransparently(address: Address, transparentPorts: readonly number[]): void {
  const listen = (hostname: string, port: number): void => {
    try {
      acceptAll(Deno.listen({ hostname, port, tcpBacklog: BACKLOG }), (conn) => {
        const host = names.nameAt(conn.localAddr.hostname);
        if (host) tunnel(Wire.overTcp(conn), `${host}:${port}`, address).catch(ignore);
        else conn.close();
      });
    } catch { /* The program has a server of its own there. */ }
  };
  // Other ports are taken on one name's address only, and late, since a server inside may want them.
  const others = transparentPorts.filter((port) => !WEB_PORTS.includes(port));
  const names: NameTable = new NameTable((hostname) => others.forEach((port) => listen(hostname, port)));
  for (const port of WEB_PORTS) if (transparentPorts.includes(port)) listen("0.0.0.0", port);
  const socket = Reflect.get(Deno, "listenDatagram")({ transport: "udp", hostname: "127.0.0.1", port: 53 });
  serveNames(socket as Datagrams, names).catch(ignore);
}

async function serveNames(socket: Datagrams, names: NameTable): Promise<void> {
  for await (const [query, from] of socket) {
    const reply = answerQuery(query, names);
    if (reply) await socket.send(reply, from).catch(ignore);
  }
}

async function tunnel(wire: Wire, authority: string, address: Address): Promise<void> {
  using client = wire;
  using proxy = await dial(address);
  await proxy.send(`CONNECT ${authority} HTTP/1.1\r\nHost: ${authority}\r\n\r\n`);
  let end: number;
  while ((end = toLatin1(proxy.peek()).indexOf("\r\n\r\n")) < 0) if (!await proxy.fill()) return;
  if (toLatin1(proxy.peek()).startsWith("HTTP/1.1 200")) proxy.take(end + 4);
  // A refusal says why, which a plain HTTP client can show. A TLS client would only choke on it.
  else if (!authority.endsWith(":80")) return;
  await pump(client, proxy);
}
