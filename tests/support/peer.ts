import { fromLatin1, toLatin1, writeAll } from "../../lib/base/bytes.ts";
import { within } from "../../lib/base/time.ts";

/** One end of a socket, for tests that care about each byte. Text holds one character per byte. */
export class Peer {
  buffered = "";
  ended = false;
  /** The error that ended the input, if it did not end in good order. */
  error = undefined;

  constructor(conn) {
    this.conn = conn;
  }

  static async connect(port, hostname = "127.0.0.1") {
    return new Peer(await Deno.connect({ hostname, port }));
  }

  async send(data) {
    await writeAll(this.conn, typeof data === "string" ? fromLatin1(data) : data);
    return this;
  }

  async more() {
    const buffer = new Uint8Array(65536);
    const read = this.conn.read(buffer).catch((error) => (this.error = error, null));
    const count = await within(45_000, read, () => {
      throw new Error(`nothing more came after ${JSON.stringify(this.buffered.slice(-300))}`);
    });
    if (count === null) this.ended = true;
    else this.buffered += toLatin1(buffer.subarray(0, count));
    return !this.ended;
  }

  async take(count) {
    while (this.buffered.length < count) await this.#expectMore();
    const text = this.buffered.slice(0, count);
    this.buffered = this.buffered.slice(count);
    return text;
  }

  async until(marker) {
    while (!this.buffered.includes(marker)) await this.#expectMore();
    return this.take(this.buffered.indexOf(marker) + marker.length);
  }

  /** Everything up to the close. */
  async rest() {
    while (!this.ended) await this.more();
    return this.take(this.buffered.length);
  }

  head() {
    return this.until("\r\n\r\n");
  }

  /** An HTTP message that has a length or chunks, or else no body. */
  async message() {
    const head = await this.head();
    const header = (name) => new RegExp(`\r\n${name}: *([^\r]*)`, "i").exec(head)?.[1];
    let body = await this.take(Number(header("content-length") ?? 0));
    let trailers = "";
    if (header("transfer-encoding")) {
      for (let size; (size = parseInt(await this.until("\r\n"), 16)) > 0;) {
        body += (await this.take(size + 2)).slice(0, -2);
      }
      for (let line; (line = await this.until("\r\n")) !== "\r\n";) trailers += line;
    }
    return { head, header, body, trailers, status: Number(head.slice(9, 12)) };
  }

  async ask(request) {
    await this.send(request);
    return await this.message();
  }

  async startTls(hostname, caPath, alpnProtocols = undefined) {
    this.conn = await Deno.startTls(this.conn, { hostname, caCerts: [Deno.readTextFileSync(caPath)], alpnProtocols });
    await this.conn.handshake();
    return this;
  }

  close() {
    try {
      this.conn.close();
    } catch { /* Already closed. */ }
  }

  [Symbol.dispose]() {
    this.close();
  }

  async #expectMore() {
    if (!await this.more()) throw new Error(`closed after ${JSON.stringify(this.buffered.slice(-300))}`);
  }
}

/** A loopback server that runs `script` on each connection, over TLS if it is given a certificate. */
export function serve(script, leaf = undefined, address = {}) {
  const options = { hostname: "127.0.0.1", port: 0, tcpBacklog: 4096, ...address };
  const listener = leaf ? Deno.listenTls({ ...options, ...leaf }) : Deno.listen(options);
  const peers = new Set();
  const server = {
    port: listener.addr.port,
    connections: 0,
    [Symbol.dispose]() {
      listener.close();
      for (const peer of peers) peer.close();
    },
  };
  (async () => {
    for await (const conn of listener) {
      const peer = new Peer(conn);
      peers.add(peer);
      Promise.resolve(script(peer, ++server.connections)).catch(() => {}).finally(() => {
        peer.close();
        peers.delete(peer);
      });
    }
  })().catch(() => {});
  return server;
}
