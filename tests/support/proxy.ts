import { equal } from "node:assert/strict";
import { Logger } from "../../lib/base/log.ts";
import { Daemon } from "../../lib/daemon/daemon.ts";
import { ensureCa } from "../../lib/tls/ca.ts";
import { issueLeaf } from "../../lib/tls/leaf.ts";
import { loadConfig } from "../../mod.ts";
import { Peer, serve } from "./peer.ts";
import { Sandbox } from "./sandbox.ts";

export const KEY = "sk-real-0123456789abcdefghij";
export const MASKED = "*".repeat(KEY.length);

export const reply = (body = "ok", fields = "", status = "200 OK") =>
  `HTTP/1.1 ${status}\r\n${fields}Content-Length: ${body.length}\r\n\r\n${body}`;

export const get = (path = "/", fields = "", method = "GET") =>
  `${method} ${path} HTTP/1.1\r\nHost: localhost\r\n${fields}\r\n`;

export const errorOf = ({ body }) => JSON.parse(body).error;

export const auditOf = (box) => box.read("audit.jsonl").trim().split("\n").map((line) => JSON.parse(line));

/** A sandbox with a CA for upstreams, and ways to put a proxy in front of them. */
export class Rig extends Sandbox {
  static async create(options = {}) {
    const rig = new Rig(options);
    rig.upstreamCa = await ensureCa({ cert: rig.path("upstream-ca.pem"), key: rig.path("upstream-ca-key.pem") });
    rig.leaf = await issueLeaf(rig.upstreamCa, ["localhost", "127.0.0.1", "::1"]);
    rig.write("key", `${KEY}\n`);
    return rig;
  }

  /** A proxy with one route, to a TLS upstream that runs `script`; by default, one that records and says "ok". */
  static async around(script = undefined, { route = {}, config = {} } = {}) {
    const rig = await Rig.create();
    rig.api = rig.upstream(script);
    rig.configure({ routes: [rig.route(route)], ...config });
    rig.proxy = await rig.start();
    return rig;
  }

  requests = [];

  /** A script that records each request, and answers it with what `respond` gives. */
  answering(respond = () => reply()) {
    return async (peer) => {
      while (true) {
        const request = await peer.message();
        this.requests.push(request);
        await peer.send(await respond(request));
      }
    };
  }

  upstream(script = this.answering(), { plain = false } = {}) {
    return this.cleanup.use(serve(script, plain ? undefined : this.leaf));
  }

  route({ match = {}, auth = { type: "bearer" }, ...rest } = {}) {
    const secret = { source: "file", path: "key" };
    return { name: "api", ...rest, match: { host: "localhost", ...match }, auth: { secret, ...auth } };
  }

  configure(config = {}) {
    super.configure({ ...config, tls: { upstream_ca_path: "upstream-ca.pem", ...config.tls } });
  }

  /** Starts the proxy in this process, which lets a test shorten its limits. */
  async startWithLimits(limits) {
    const config = await loadConfig(this.path("cordon.toml"));
    return this.cleanup.use(await Daemon.start(config, { log: new Logger("error"), limits }));
  }

  async client() {
    return this.cleanup.use(await Peer.connect(this.port));
  }

  /** Sends a CONNECT on a new connection, and gives the answer. */
  async connect(authority, fields = "") {
    const peer = await this.client();
    return { peer, ...await peer.ask(`CONNECT ${authority} HTTP/1.1\r\nHost: ${authority}\r\n${fields}\r\n`) };
  }

  /** A TLS session with the routed upstream, as far as the client can tell. */
  async tunnel({ host = "localhost", port = this.api.port, fields = "", ca = this.ca } = {}) {
    const { peer, status } = await this.connect(`${host}:${port}`, fields);
    equal(status, 200);
    return await peer.startTls(host, ca);
  }

  async ask(request, options = {}) {
    using peer = await this.tunnel(options);
    return await peer.ask(request);
  }

  /** Waits until a count stands still while the proxy answers many requests, in which time it could have moved. */
  async untilSteady(count) {
    using witness = await Peer.connect(this.port);
    for (let [before, turns] = [count(), 0]; turns < 100; turns++) {
      await witness.ask(get("/health"));
      if (count() !== before) [before, turns] = [count(), 0];
    }
  }

  curl(...args) {
    return this.exec([
      "curl",
      "-sS",
      "--max-time",
      "60",
      "-x",
      `http://127.0.0.1:${this.port}`,
      "--cacert",
      this.ca,
      ...args,
    ]);
  }

  /** The Proxy-Authorization line that `cordon env` would have a client send. */
  async tokenField() {
    const { username, password } = new URL((await this.json("env")).HTTPS_PROXY);
    return `Proxy-Authorization: Basic ${btoa(`${username}:${password}`)}\r\n`;
  }
}
