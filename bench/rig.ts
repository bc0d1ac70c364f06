// What the parts share: a scratch folder, nginx on port 443, and ways to start Cordon and the rest.

import { formatToml } from "../lib/config/toml.ts";
import { startPostgres } from "../tests/support/postgres.ts";
import { background, eventually, freePort, isListening } from "../tests/support/programs.ts";
import { KEY, Rig } from "../tests/support/proxy.ts";
import { DIRECT } from "./load.ts";
import { startHaproxy, startMitmproxy, startNginx, startSquid } from "./peers.ts";

export const ENV_SECRET = { source: "env", name: "BENCH_KEY" };
export const LARGE_MB = 400;

export const rig = await Rig.create();
rig.env.BENCH_KEY = KEY;
rig.write("www/small", "x".repeat(1024));
await startNginx(rig);

/** Makes a function that does its work at the first call, and gives every caller the result. */
export function once(work) {
  let result;
  return () => result ??= work();
}

/**
 * Starts a Cordon with a route for localhost, and its defaults but for `config`. Its log goes to a file. It runs until
 * it is disposed or the benchmark ends.
 */
export async function startCordon(
  { secret = ENV_SECRET, extraRoutes = 0, logLevel = "warn", command = rig.command, ...config } = {},
) {
  const port = freePort();
  const route = (name, host) => ({ name, match: { host }, auth: { type: "bearer", secret } });
  const routes = [
    ...Array.from({ length: extraRoutes }, (_, i) => route(`r${i}`, `host${i}.test`)),
    route("api", "localhost"),
  ];
  const tls = { ca_cert_path: "certs/ca.pem", ca_key_path: "certs/ca-key.pem", upstream_ca_path: "upstream-ca.pem" };
  const file = rig.write(`${port}.toml`, formatToml({ listen: port, tls, routes, ...config }));
  const start = [...command, "start", "-c", file, "--log-level", logLevel];
  const process = rig.cleanup.use(background(["sh", "-c", 'exec "$@" 2>"$0"', `${file}.log`, ...start], rig.options()));
  await eventually(() => isListening(port), () => rig.read(`${file}.log`));
  return { port, pid: process.pid, file, process, [Symbol.asyncDispose]: process.stop };
}

/** Cordon with its defaults, the proxies that it is compared with, and no proxy at all. */
export const proxies = once(async () => ({
  Cordon: await startCordon(),
  HAProxy: await startHaproxy(rig),
  "client-first squid": await startSquid(rig, { clientFirst: true }),
  "peeking squid": await startSquid(rig),
  mitmproxy: await startMitmproxy(rig),
  direct: DIRECT,
}));

/** The path of a file of LARGE_MB on nginx. */
export const largeFile = once(async () => {
  // Base64, so that the search for the secret meets its letters everywhere, as it would in text.
  await rig.must(["sh", "-c", `base64 -w 0 /dev/urandom | head -c ${LARGE_MB}000000 >www/large`]);
  return "/large";
});

/** A PostgreSQL server with TLS, on which md5_user has the usual key for a password. */
export const database = once(async () => {
  const server = await startPostgres(rig, rig.leaf);
  // MD5, since a client refuses SCRAM through the bare relay. Logging in is not part of what is timed.
  await server.sql(`set password_encryption = md5; create role md5_user login superuser password '${KEY}'`);
  return server;
});
