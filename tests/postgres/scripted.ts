// PostgreSQL's messages as text, and servers that follow a script.

import { fromLatin1, int32, toLatin1 } from "../../lib/base/bytes.ts";
import { pump } from "../../lib/net/pump.ts";
import { Wire } from "../../lib/net/wire.ts";
import { readInt32 } from "../../lib/postgres/startup.ts";
import { Peer, serve } from "../support/peer.ts";
import { freePort } from "../support/programs.ts";

export const word = (value) => toLatin1(int32(value));
export const packet = (code, body = "") => word(body.length + 8) + word(code) + body;
export const message = (type, body) => type + word(body.length + 4) + body;
export const [SSL, GSS, STARTUP] = [packet(80877103), packet(80877104), packet(3 << 16, "user\0me\0\0")];
export const READY = message("R", word(0)) + message("Z", "I");

export const readSized = async (peer) => await peer.take(readInt32(fromLatin1(await peer.take(4)), 0) - 4);
export const readTyped = async (peer) => (await peer.take(1), await readSized(peer));

/** A server that agrees to TLS, and then hands the connection to a TLS server. */
export function agreeingToTls(rig, { port }) {
  return rig.upstream(async (peer) => {
    await peer.take(8);
    await peer.send("S");
    await pump(new Wire(peer.conn), new Wire((await Peer.connect(port)).conn));
  }, { plain: true });
}

/** A server that agrees to TLS and then runs `script`. */
export function scriptedServer(rig, script, leaf = rig.leaf) {
  return agreeingToTls(rig, rig.cleanup.use(serve(script, leaf)));
}

/** Configures a listener for each server, with any `settings` that it has, and gives their ports. */
export function listenTo(rig, servers, host = "localhost", config = {}) {
  const auth = { type: "password", username: "app", secret: { source: "file", path: "key" } };
  const listeners = servers.map(({ port, settings }, i) => ({
    name: `db${i}`,
    port: freePort(),
    upstream: `${host}:${port}`,
    auth,
    ...settings,
  }));
  rig.configure({ listeners, ...config });
  return listeners.map(({ port }) => port);
}

export async function answerTo(port, bytes) {
  using client = await Peer.connect(port);
  return await (await client.send(bytes)).rest();
}
