// A proxy in this process, before a server that speaks both versions of HTTP.

import { fromLatin1, toLatin1 } from "../../lib/base/bytes.ts";
import { ensureCa } from "../../lib/tls/ca.ts";
import { issueLeaf } from "../../lib/tls/leaf.ts";
import { loadConfig } from "../../mod.ts";
import { FramePeer } from "./http2.ts";
import { serve } from "./peer.ts";
import { PATH } from "./programs.ts";
import { KEY, Rig } from "./proxy.ts";

export const VERSIONS = ["1.1", "2"];

/**
 * Each of the `routes` is on localhost, where `respond` answers what is given to it and noted in `rig.requests`.
 * Bodies hold one character per byte.
 */
export async function rulesRig(routes, respond = () => new Response("ok"), config = {}) {
  const rig = await Rig.create();
  const stop = new AbortController();
  const options = { hostname: "127.0.0.1", port: 0, ...rig.leaf, signal: stop.signal, onListen() {} };
  const server = Deno.serve(options, async (request) => {
    const { pathname, search } = new URL(request.url);
    const [method, headers] = [request.method, new Headers([...request.headers])];
    const seen = { method, target: pathname + search, headers, body: toLatin1(await request.bytes()) };
    rig.requests.push(seen);
    return await respond(seen, rig);
  });
  rig.cleanup.defer(() => stop.abort());
  rig.api = { port: server.addr.port };
  rig.url = `https://localhost:${rig.api.port}`;
  rig.setRoutes = async (routes) => {
    rig.configure({ routes: routes.map((route) => rig.route(route)), ...config });
    await rig.daemon?.reload(await loadConfig(rig.path("cordon.toml")));
  };
  await rig.setRoutes(routes);
  rig.daemon = await rig.startWithLimits({});
  rig.send = (version, request) => (version === "2" ? sendHttp2 : sendHttp1)(rig, request);
  return rig;
}

/**
 * The URL of a proxy for clients whose requests are to reach Cordon in one version of HTTP. Cordon speaks HTTP/2 only
 * to a client that offers nothing else, so for that version a relay takes each request and sends it on as a stream.
 */
export async function proxyUrl(rig, version, hosts = ["localhost"]) {
  const url = `http://127.0.0.1:${rig.port}`;
  if (version !== "2") return url;
  const leaf = await issueLeaf(await ensureCa({ cert: rig.ca, key: rig.path("certs/ca-key.pem") }), hosts);
  const client = rig.cleanup.use(Deno.createHttpClient({ proxy: { url }, caCerts: [rig.read(rig.ca)], http1: false }));
  const stop = new AbortController();
  rig.cleanup.defer(() => stop.abort());
  const options = { hostname: "127.0.0.1", port: 0, ...leaf, signal: stop.signal, onListen() {} };
  const relay = Deno.serve(options, (request) => {
    const headers = [...request.headers].filter(([name]) =>
      !/^(?:host|connection|transfer-encoding|expect)$/.test(name)
    );
    return fetch(request.url, { method: request.method, headers, body: request.body, client, redirect: "manual" });
  });
  const tunnels = rig.cleanup.use(serve(async (peer) => {
    await peer.head();
    await peer.send("HTTP/1.1 200 OK\r\n\r\n");
    const inner = await Deno.connect({ hostname: "127.0.0.1", port: relay.addr.port });
    await Promise.all([peer.conn.readable.pipeTo(inner.writable), inner.readable.pipeTo(peer.conn.writable)]);
  }));
  return `http://127.0.0.1:${tunnels.port}`;
}

/** The version in which a request reached the server, and so Cordon, which keeps it. HTTP/2 has no Host field. */
export const versionOf = ({ headers }) => headers.has("host") ? "1.1" : "2";

async function sendHttp1(rig, { method = "POST", target = "/", fields = {}, body = "" }) {
  const chunked = "transfer-encoding" in fields;
  const lines = Object.entries({ ...!chunked && { "content-length": body.length }, ...fields })
    .map((pair) => `${pair.join(": ")}\r\n`);
  const content = chunked ? `${body.length.toString(16)}\r\n${body}\r\n0\r\n\r\n` : body;
  return await rig.ask(`${method} ${target} HTTP/1.1\r\nHost: localhost\r\n${lines.join("")}\r\n${content}`);
}

async function sendHttp2(rig, { method = "POST", target = "/", fields = {}, body = "" }) {
  const client = await FramePeer.through(rig);
  using _peer = client.peer;
  const stream = client.request(target, { ":method": method, ...fields, end: body === "" });
  if (body) await client.upload(stream, body, !(fields["content-length"] > body.length));
  return await client.reply();
}

/** For `rulesRig`: serves the repositories in the rig's folder with git's own backend, to the real key only. */
export async function gitBackend({ method, target, headers, body }, rig) {
  if (headers.get("authorization") !== `Bearer ${KEY}`) return new Response(null, { status: 401 });
  const [path, query = ""] = target.split("?");
  const env = {
    PATH,
    GIT_PROJECT_ROOT: rig.dir,
    GIT_HTTP_EXPORT_ALL: "1",
    REMOTE_USER: "user",
    REQUEST_METHOD: method,
    PATH_INFO: path,
    QUERY_STRING: query,
    CONTENT_TYPE: headers.get("content-type") ?? "",
    HTTP_CONTENT_ENCODING: headers.get("content-encoding") ?? "",
    GIT_PROTOCOL: headers.get("git-protocol") ?? "",
  };
  const stdio = { stdin: "piped", stdout: "piped", stderr: "null" };
  const child = new Deno.Command("git", { args: ["http-backend"], env, clearEnv: true, ...stdio }).spawn();
  new Blob([fromLatin1(body)]).stream().pipeTo(child.stdin).catch(() => {});
  const [, head, content] = /^(.*?)\r\n\r\n(.*)$/s.exec(toLatin1((await child.output()).stdout));
  const status = Number(/^Status: (\d+)/m.exec(head)?.[1] ?? 200);
  const type = /^Content-Type: (.*)/m.exec(head)?.[1] ?? "text/plain";
  return new Response(fromLatin1(content), { status, headers: { "content-type": type } });
}

/** The fields of a call that an AWS SDK signed with the dummy key. */
export const awsFields = (service) => ({
  "user-agent": "Boto3/1.40",
  authorization: `AWS4-HMAC-SHA256 Credential=dummy/20260101/eu-west-1/${service}/aws4_request, ` +
    "SignedHeaders=host, Signature=0",
});

export const pktLine = (text) => (text.length + 4).toString(16).padStart(4, "0") + text;

/** The start of a push to one ref. */
export const pushCommands = (ref) => `${pktLine(`${"1".repeat(40)} ${"2".repeat(40)} ${ref}\0 report-status`)}0000`;
