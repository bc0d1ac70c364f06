// Calls the servers on the two ports in argv with each client, and prints what each one got. The path names the client.

import { once } from "node:events";
import http from "node:http";
import https, { get } from "node:https";
import process from "node:process";
import { text } from "node:stream/consumers";
import { rootCertificates } from "node:tls";
import { Worker } from "node:worker_threads";
import axios from "axios";
import got from "got";
import { HttpsProxyAgent } from "https-proxy-agent";
import nodeFetch from "node-fetch";
import Stripe from "stripe";
import undici from "undici";
import WebSocket from "ws";

const [port, plainPort] = process.argv.slice(2);
const body = async (request) => text((await once(request, "response"))[0]);
const fetched = async (...args) => (await fetch(...args)).text();
const plain = (url) => url.replace("https", "http").replace(port, plainPort);
const viaUndici = async (library, url) => (await library.request(url, { dispatcher: new library.Agent() })).body.text();
const stripe = async (name, options) =>
  JSON.stringify(await new Stripe("dummy", { host: "localhost", port, ...options }).customers.retrieve(name));

/** Stalls after it has begun the handshake, so that the proxy's answer is there before the request has its socket. */
class StallingAgent extends HttpsProxyAgent {
  async connect(...args) {
    const socket = await super.connect(...args);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
    return socket;
  }
}

const clients = {
  fetch: fetched,
  plainFetch: (url) => fetched(plain(url)),
  https: (url) => body(get(url)),
  http: (url) => body(http.get(plain(url))),
  ownAgent: (url) => body(https.get(url, { agent: new https.Agent({ keepAlive: true }) })),
  ownPlainAgent: (url) => body(http.get(plain(url), { agent: new http.Agent({ keepAlive: true }) })),
  noAgent: (url) => body(https.get(url, { agent: false })),
  ownRoots: (url) => body(https.get(url, { agent: new https.Agent({ ca: rootCertificates[0] }) })),
  proxyAgent: (url) =>
    body(https.get(url, { ca: rootCertificates[0], agent: new HttpsProxyAgent(process.env.HTTPS_PROXY) })),
  stallingAgent: (url) => body(https.get(url, { agent: new StallingAgent(process.env.HTTPS_PROXY) })),
  stripe: () => stripe("stripe"),
  stripeFetch: () => stripe("stripeFetch", { httpClient: Stripe.createFetchHttpClient() }),
  axios: async (url) => JSON.stringify((await axios.get(url)).data),
  got: (url) => got(url).text(),
  nodeFetch: async (url) => (await nodeFetch(url)).text(),
  undici: (url) => viaUndici(undici, url),
  newestUndici: async (url) =>
    viaUndici(await import(parseInt(process.versions.node) > 20 ? "undici8" : "undici7"), url),
  async ws(url) {
    const [request, response] = await once(new WebSocket(url.replace("http", "ws")), "unexpected-response");
    return text(response).finally(() => request.socket.destroy());
  },
  async worker(url) {
    const code =
      `fetch("${url}").then((r) => r.text()).then((t) => require("worker_threads").parentPort.postMessage(t))`;
    return (await once(new Worker(code, { eval: true }), "message"))[0];
  },
};

const results = {};
for (const [name, call] of Object.entries(clients)) {
  results[name] = await call(`https://localhost:${port}/${name}`).catch((error) => `${error} ${error.cause ?? ""}`);
}
console.log(JSON.stringify(results));
