// Cordon's preload for Node. It sends HTTP through the proxy, also from clients that ignore the proxy variables.
//
// It works on sockets, below every agent and dispatcher, so that a client keeps its own pooling and TLS settings. A
// connection is tunnelled if it is known to be for HTTP; those of databases and the like are left alone.
//
// Cordon holds this file as text, and writes it out as CommonJS.

// deno-lint-ignore-file no-process-global no-node-globals
"use strict";

const { subscribe } = require("node:diagnostics_channel");
const { readFileSync } = require("node:fs");
const http = require("node:http");
const https = require("node:https");
const net = require("node:net");
const { Duplex } = require("node:stream");
const tls = require("node:tls");

const PROXY_HOST = "127.0.0.1";
const MAX_REPLY = 16384;
const DISPATCHERS = [1, 2].map((version) => Symbol.for(`undici.globalDispatcher.${version}`));

// Which connections

/** The host of the connection that an HTTP client is opening at this moment. */
let httpHost;

const bare = (host) => String(host || "localhost").toLowerCase().replace(/^\[(.*)\]$|\.$/, "$1");
const variable = (name) => process.env[name] || process.env[name.toUpperCase()] || "";

/** Cordon's URL, unless the program has since named another proxy or none. */
function proxyIn(name) {
  const text = variable(name);
  return /^http:\/\/(?:[^@/]*@)?127\.0\.0\.1:\d+\/?$/.test(text) ? new URL(text) : undefined;
}

/** The proxy that a connection should go through, if any. */
function proxyFor(options, secure) {
  const [host, port] = [bare(options.host), Number(options.port)];
  const announced = host === httpHost;
  if (announced) httpHost = undefined;
  const offersHttp = Array.isArray(options.ALPNProtocols) &&
    options.ALPNProtocols.some((p) => /^h(?:2$|ttp\/)/.test(p));
  if (options.path || !port || !(announced || (secure && (offersHttp || port === 443)))) return undefined;
  const proxy = proxyIn(secure ? "https_proxy" : "http_proxy");
  // A client that obeys the variables itself is connecting to the proxy.
  if (!proxy || (host === PROXY_HOST && port === Number(proxy.port))) return undefined;
  return variable("no_proxy").split(/[\s,]+/).some((entry) => entry && exempts(entry, host, port)) ? undefined : proxy;
}

/** Whether an entry of NO_PROXY covers a destination: `*`, a range, or a host with its subdomains and perhaps a port. */
function exempts(entry, host, port) {
  if (entry === "*") return true;
  if (entry.includes("/")) return isInRange(host, ...entry.split("/"));
  const [, name = entry, onlyPort = port] = net.isIPv6(entry) ? [] : /^(.*):(\d+)$/.exec(entry) ?? [];
  const domain = bare(name).replace(/^\*?\./, "");
  return Number(onlyPort) === port && (host === domain || (!net.isIP(host) && host.endsWith(`.${domain}`)));
}

function isInRange(host, base, bits) {
  try {
    const range = new net.BlockList();
    range.addSubnet(base, Number(bits), `ipv${net.isIP(base)}`);
    return range.check(host, `ipv${net.isIP(host)}`);
  } catch {
    return false;
  }
}

/** Wraps a function that opens an HTTP client's connection before it returns. */
function announcing(open, optionsAt) {
  return function (...args) {
    httpHost = bare(args[optionsAt]?.host);
    try {
      return open.apply(this, args);
    } finally {
      httpHost = undefined;
    }
  };
}

// The tunnel

const connectSocket = net.Socket.prototype.connect;

/** Connects a socket to the proxy, and holds back its reads and writes until the tunnel to the destination stands. */
function openTunnel(socket, proxy, { host, port }) {
  const target = net.isIPv6(bare(host)) ? `[${bare(host)}]:${port}` : `${bare(host)}:${port}`;
  const login = Buffer.from(decodeURIComponent(`${proxy.username}:${proxy.password}`)).toString("base64");
  const authorization = proxy.username ? `Proxy-Authorization: Basic ${login}\r\n` : "";
  const fail = (cause, code) => socket.destroy(Object.assign(new Error(cause), { code }));

  connectSocket.call(socket, { host: PROXY_HOST, port: Number(proxy.port) });
  if (/[^!-~]/.test(target)) return fail(`getaddrinfo ENOTFOUND ${host}`, "ENOTFOUND");
  socket.prependOnceListener("error", (error) => {
    if (error.syscall === "connect") error.message += " (Cordon's proxy; is it running?)";
  });

  // A stream makes one write at a time, so the client's wait for as long as this one's callback does.
  let release;
  socket._write = (chunk, encoding, done) => {
    delete socket._write;
    release = done;
    socket._write(chunk, encoding, (error) => error && done(error));
  };
  socket.write(`CONNECT ${target} HTTP/1.1\r\nHost: ${target}\r\n${authorization}\r\n`);

  let reply = "";
  socket.push = (chunk) => {
    reply += chunk?.toString("latin1") ?? "";
    const [head, body] = reply.split(/\r\n\r\n(.*)/s);
    if (body !== undefined && /^HTTP\/1\.[01] 200/.test(head)) {
      delete socket.push;
      release();
      return body === "" || socket.push(Buffer.from(body, "latin1"));
    }
    const length = Number(/^content-length: *(\d+)/im.exec(head)?.[1] ?? 0);
    if (chunk === null || reply.length > MAX_REPLY || body?.length >= length) {
      const reason = `${head.split("\r\n")[0].slice(9)} ${Buffer.from(body ?? "", "latin1")}`.trim();
      fail(`Cordon opened no tunnel to ${target}: ${reason || "the connection closed"}`, "ERR_PROXY_TUNNEL");
    }
    return true;
  };
}

/** A socket as a plain stream. TLS would take a real socket's handle over before the proxy has answered. */
function asStream(socket) {
  const stream = new Duplex({
    read: () => socket.resume(),
    write: (chunk, _, done) => socket.write(chunk, done),
    final: (done) => socket.end(() => done()),
    destroy(error, done) {
      socket.destroy();
      done(error);
    },
  });
  socket.on("data", (chunk) => stream.push(chunk) || socket.pause());
  socket.on("end", () => stream.push(null));
  socket.on("error", (error) => stream.destroy(error));
  return stream;
}

/** A client with roots of its own, such as npm with `cafile`, must trust Cordon's CA besides. */
function withCordonsCa(options) {
  try {
    return options.ca ? { ...options, ca: [options.ca, readFileSync(process.env.CORDON_CA_CERT)].flat() } : options;
  } catch {
    return options;
  }
}

/**
 * Node 22.24 fails a request with "socket hang up" if its socket has unread bytes, even those of the handshake. A proxy
 * on loopback often answers that soon.
 */
function allowingQuickAnswer(secure) {
  const handle = secure._handle;
  if (!handle?.hasPendingRead) return secure;
  handle.hasPendingRead = () => false;
  return secure.once("secureConnect", () => delete handle.hasPendingRead);
}

// The hooks

net.Socket.prototype.connect = function (...args) {
  // `net.connect` passes its arguments as one array.
  const [options, onConnect] = Array.isArray(args[0]) ? args[0] : args;
  const proxy = httpHost !== undefined && !this.encrypted && options?.port && proxyFor(options, false);
  if (!proxy) return connectSocket.apply(this, args);
  if (onConnect) this.once("connect", onConnect);
  openTunnel(this, proxy, options);
  return this;
};

const connectTls = tls.connect;
tls.connect = function (...args) {
  const onSecure = args.find((arg) => typeof arg === "function");
  const options = {
    ...typeof args[0] === "object" ? {} : { port: args[0], host: typeof args[1] === "string" ? args[1] : undefined },
    ...args.find((arg) => typeof arg === "object" && arg !== null),
  };
  if (options.socket) {
    const { remoteAddress, remotePort } = options.socket;
    const isOwnTunnel = remoteAddress === PROXY_HOST && remotePort === Number(proxyIn("https_proxy")?.port);
    return isOwnTunnel
      ? allowingQuickAnswer(connectTls(withCordonsCa(options), onSecure))
      : connectTls.apply(this, args);
  }
  const proxy = proxyFor(options, true);
  if (!proxy) return connectTls.apply(this, args);

  const socket = new net.Socket({ allowHalfOpen: true }).setNoDelay();
  let secure;
  try {
    openTunnel(socket, proxy, options);
    secure = connectTls({ ...withCordonsCa(options), socket: asStream(socket) }, onSecure);
  } catch (error) {
    socket.destroy();
    throw error;
  }
  if (options.timeout) secure.setTimeout(options.timeout);
  // Without these an idle connection in a pool would keep the process alive.
  for (const method of ["ref", "unref", "setKeepAlive"]) {
    secure[method] = (...settings) => (socket[method](...settings), secure);
  }
  socket.once("connect", () => secure.emit("connect"));
  secure.once("close", () => socket.destroy());
  return secure;
};

// Every agent, whatever its class or its `createConnection`.
http.Agent.prototype.createSocket = announcing(http.Agent.prototype.createSocket, 1);

// Clients that use no agent, such as `ws`.
for (const [module, name] of [[http, "request"], [http, "get"], [https, "request"], [https, "get"]]) {
  const original = module[name];
  const announced = (arg) =>
    typeof arg?.createConnection === "function"
      ? { ...arg, createConnection: announcing(arg.createConnection, 0) }
      : arg;
  module[name] = function (...args) {
    return original.apply(this, args.map(announced));
  };
}

// `fetch`, and every other copy of undici.
subscribe("undici:client:beforeConnect", ({ connectParams }) => {
  httpHost = bare(connectParams.hostname);
  queueMicrotask(() => httpHost = undefined);
});

// Since Node 22.21, NODE_USE_ENV_PROXY sends the default clients through the proxy, but they misread NO_PROXY: `::1`
// does not exempt `[::1]`, and a range exempts nothing. Having them connect directly leaves the choice to this file.
if (proxyIn("https_proxy") && proxyIn("http_proxy") && http.globalAgent.options?.proxyEnv) {
  for (const module of [http, https]) {
    module.globalAgent = new module.Agent({ ...module.globalAgent.options, proxyEnv: undefined });
  }
  if (!makeFetchDirect()) awaitDispatcher();
  // Node 22 would warn, in every program, that what was just turned off is experimental.
  for (const print of process.listeners("warning")) {
    process.off("warning", print).on("warning", (warning) => warning.code === "UNDICI-EHPA" || print(warning));
  }
}

/** Tells whether `fetch` had Node's proxying dispatcher. */
function makeFetchDirect() {
  const Dispatcher = globalThis[DISPATCHERS[0]]?.constructor;
  if (Dispatcher?.name !== "EnvHttpProxyAgent") return false;
  const direct = new Dispatcher({ noProxy: "*" });
  for (const key of DISPATCHERS) if (globalThis[key] instanceof Dispatcher) globalThis[key] = direct;
  return true;
}

/** The main thread defines that dispatcher after the preloads and before the program, with no hook but this. */
function awaitDispatcher() {
  const define = Object.defineProperty;
  // With --frozen-intrinsics an assignment would throw.
  const restore = () => Reflect.set(Object, "defineProperty", define);
  Object.defineProperty = (target, key, descriptor) => {
    define(target, key, descriptor);
    if (key === DISPATCHERS[0] && makeFetchDirect()) restore();
    return target;
  };
  process.nextTick(restore);
}

require("node:module").syncBuiltinESMExports();
