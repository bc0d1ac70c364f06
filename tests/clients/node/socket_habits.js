// Does to a connection what programs do, against the URL in argv, and prints what happened.

import { once } from "node:events";
import https from "node:https";
import process from "node:process";
import { text } from "node:stream/consumers";
import tls from "node:tls";

const url = new URL(process.argv[2]);
const agent = new https.Agent({ keepAlive: true });
const get = (path, options) => https.get(new URL(path, url), { agent, ...options });
const body = async (request) => text((await once(request, "response"))[0]);
const failure = (promise) => promise.then(() => "none", (error) => error.code ?? error.name);

const habits = {
  async reused() {
    await body(get("/"));
    await new Promise((resolve) => setImmediate(resolve));
    const second = get("/");
    await body(second);
    return second.reusedSocket;
  },
  async timeout() {
    const request = get("/silent", { agent: new https.Agent(), timeout: 50 });
    await once(request, "timeout");
    return failure(once(request.destroy(), "response"));
  },
  abort: () => failure(fetch(new URL("/silent", url), { signal: AbortSignal.timeout(50) })),
  abortAtOnce: () => failure(once(get("/", { agent: false }).destroy(), "response")),
  untilClose: () => body(get("/until-close")),
  cut: () => failure(body(get("/cut"))),
  wrongName: () => failure(body(get("/", { agent: false, checkServerIdentity: () => new RangeError() }))),
  badOption: () => failure((async () => await body(get("/", { agent: false, ciphers: "none such" })))()),
  async events() {
    const socket = tls.connect(url.port, url.hostname, { ALPNProtocols: ["http/1.1"] });
    await Promise.all([once(socket, "connect"), once(socket, "secureConnect")]);
    socket.destroy();
    return socket.authorized;
  },
};

const results = {};
for (const [name, habit] of Object.entries(habits)) results[name] = await habit();
console.log(JSON.stringify(results));
