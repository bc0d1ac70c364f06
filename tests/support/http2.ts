import { EMPTY, fromLatin1, toLatin1 } from "../../lib/base/bytes.ts";
import { frameLength, FrameParser } from "../../lib/http2/frame_parser.ts";
import { FrameWriter } from "../../lib/http2/frame_writer.ts";
import { INITIAL_WINDOW, PREFACE, SETTING } from "../../lib/http2/frames.ts";
import { Peer, serve } from "./peer.ts";
import { background, eventually, freePort, isListening } from "./programs.ts";

export const fieldsOf = (object) => Object.entries(object).map(([name, value]) => ({ name, value: `${value}` }));

/** A frame as it is on the wire, for one that no writer would make. */
export const rawFrame = (type, flags, stream, payload = "") =>
  String.fromCharCode(0, payload.length >> 8, payload.length & 255, type, flags, 0, 0, stream >> 8, stream & 255) +
  payload;

/** One end of an HTTP/2 connection, for tests that care about each frame. */
export class FramePeer {
  /** Every frame that has been read. */
  seen = [];
  #parser = new FrameParser();
  #lastStream = -1;
  #uploaded = 0;

  constructor(peer) {
    this.peer = peer;
    this.out = new FrameWriter({ write: (bytes) => peer.send(bytes) });
  }

  /** A client, through the proxy, that has had the server's SETTINGS. */
  static async through(
    rig,
    { proxyPort = rig.port, port = rig.api.port, fields = "", settings = [] } = {},
  ) {
    const peer = rig.cleanup.use(await Peer.connect(proxyPort));
    await peer.ask(`CONNECT localhost:${port} HTTP/1.1\r\n${fields}\r\n`);
    const client = new FramePeer(await (await peer.startTls("localhost", rig.ca, ["h2"])).send(PREFACE));
    client.out.settings(new Map(settings));
    await client.next("settings");
    return client;
  }

  /** Opens a stream, and gives its id. */
  request(path, { end = true, ...fields } = {}) {
    const head = { ":method": "GET", ":scheme": "https", ":authority": "localhost", ":path": path, ...fields };
    this.out.headers(this.#lastStream += 2, fieldsOf(head), end);
    return this.#lastStream;
  }

  /** Sends what is waiting, and reads up to a frame of one of the types; undefined at the close. */
  async next(...types) {
    await this.out.flush();
    while (true) {
      const length = frameLength(fromLatin1(this.peer.buffered.slice(0, 17_000)));
      if (length === 0) {
        if (await this.peer.more()) continue;
        return undefined;
      }
      const frame = this.#parser.parse(fromLatin1(await this.peer.take(length)));
      frame.header = (name) => frame.fields.find((field) => field.name === name)?.value;
      frame.text ??= toLatin1(frame.content ?? EMPTY);
      this.seen.push(frame);
      if (types.includes(frame.type)) return frame;
    }
  }

  /** Sends content as far as the peer's windows allow, and waits for them to open for the rest. */
  async upload(stream, text, end = true) {
    const sum = (id) => this.seen.reduce((sum, frame) => sum + (frame.stream === id && frame.increment || 0), 0);
    const initial = this.seen[0].values.get(SETTING.initialWindow) ?? INITIAL_WINDOW;
    for (let sent = 0;; await this.next("window")) {
      const room = Math.min(INITIAL_WINDOW + sum(0) - this.#uploaded, initial + sum(stream) - sent);
      const part = fromLatin1(text.slice(sent, sent + room));
      this.#uploaded += part.length;
      sent += part.length;
      this.out.data(stream, part, end && sent === text.length);
      if (sent === text.length) return await this.out.flush();
    }
  }

  /** Settles once the proxy has dealt with all that was sent before. */
  async roundTrip() {
    this.out.ping(new Uint8Array(8), false);
    await this.next("ping");
  }

  /** Sends a request, and gives the head of its reply with the body. */
  ask(path, fields = {}) {
    this.request(path, fields);
    return this.reply();
  }

  async reply() {
    const head = await this.next("headers");
    let body = "";
    for (let frame = head; !frame.end;) body += (frame = await this.next("data", "headers")).text;
    return { ...head, status: Number(head.header(":status")), body };
  }
}

/** An upstream that runs `script` on each connection, once it has sent its SETTINGS. */
export function serveFrames(rig, script, address = {}, settings = []) {
  return rig.cleanup.use(serve(
    async (peer) => {
      await peer.take(PREFACE.length);
      const server = new FramePeer(peer);
      server.out.settings(new Map(settings));
      await server.next("settings");
      await script(server);
      await server.out.flush();
    },
    { ...rig.leaf, alpnProtocols: ["h2"] },
    address,
  ));
}

/**
 * A script that keeps to flow control, notes each request in `requests` as it begins, and once it has all of one
 * answers with what `respond` gives: the fields of a head, or nothing.
 */
export const recordingFrames = (requests, respond = () => ({ ":status": 200 })) => async (server) => {
  const open = new Map();
  for (let frame; (frame = await server.next("headers", "data", "ping", "reset"));) {
    const { type, stream, text } = frame;
    if (type === "ping") server.out.ping(frame.data, true);
    else if (!open.has(stream)) requests.push(open.set(stream, { ...frame, body: "" }).get(stream));
    else if (type === "headers") open.get(stream).trailers = frame.fields;
    else if (type === "reset") open.get(stream).reset = true;
    else {
      open.get(stream).body += text;
      for (const id of [0, stream]) server.out.window(id, text.length);
    }
    const head = frame.end && respond(Object.assign(open.get(stream), { end: true }));
    if (head) server.out.headers(stream, fieldsOf(head), true);
  }
};

/** Serves the files in www/ with nghttpd, and gives its port and output. */
export async function startNghttpd(rig, ...flags) {
  const port = freePort();
  const pair = [rig.write("leaf-key.pem", rig.leaf.key), rig.write("leaf.pem", rig.leaf.cert)];
  const server = rig.cleanup.use(
    background(["nghttpd", "-a", "127.0.0.1", "-d", "www", ...flags, `${port}`, ...pair], rig.options()),
  );
  await eventually(() => isListening(port), () => server.output);
  return Object.assign(server, { port });
}

/** A port that leads through the proxy to an upstream, for nghttp and h2load, which know no proxy. */
export async function startBridge(rig, proxyPort, authority) {
  const port = freePort();
  const target = `PROXY:127.0.0.1:${authority},proxyport=${proxyPort},nodelay`;
  const argv = ["socat", "-b", "65536", `TCP-LISTEN:${port},bind=127.0.0.1,fork,nodelay`, target];
  const bridge = rig.cleanup.use(background(argv, rig.options()));
  await eventually(() => isListening(port), () => bridge.output);
  return port;
}
