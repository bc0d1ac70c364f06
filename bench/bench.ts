// usage: deno task bench [PART...]. Prints Markdown tables, and exits with 1 if a target is missed.

import { probeHealth } from "../lib/daemon/health.ts";
import { formatToml } from "../lib/config/toml.ts";
import { sleep } from "../lib/base/time.ts";
import { startKeyring } from "../tests/support/keyring.ts";
import { postgresBin, startPostgres } from "../tests/support/postgres.ts";
import { background, eventually, freePort, isListening, must } from "../tests/support/programs.ts";
import { KEY, Rig } from "../tests/support/proxy.ts";
import { DENO_DIR, FROM_SOURCE } from "../tests/support/sandbox.ts";
import { describeMachine, enterPrivateNetwork, memoryMb } from "./lab.ts";
import { alternate, hey, latencies, pgbench } from "./load.ts";
import { startBareRelay, startMitmproxy, startNginx, startPgBouncer, startSquid } from "./peers.ts";

await enterPrivateNetwork();

const ROUNDS = Number(Deno.env.get("ROUNDS") ?? 10);
const LARGE_MB = 400;
const ENV_SECRET = { source: "env", name: "BENCH_KEY" };

await using rig = await Rig.create();
rig.env.BENCH_KEY = KEY;
rig.write("www/small", "x".repeat(1024));
// Base64, so that the search for the secret meets its letters everywhere, as it would in text.
await rig.must(["sh", "-c", `base64 -w 0 /dev/urandom | head -c ${LARGE_MB}000000 >www/large`]);
await startNginx(rig);
const database = await startPostgres(rig, rig.leaf);
// MD5, since a client refuses SCRAM through the bare relay. Logging in is not part of what is timed.
await database.sql(`set password_encryption = md5; create role md5_user login superuser password '${KEY}'`);

/** Starts a Cordon with its defaults but for `config`, and gives its port. Its log goes to a file. */
async function startCordon({ secret = ENV_SECRET, extraRoutes = 0, logLevel = "warn", ...config } = {}) {
  const port = freePort();
  const route = (name, host) => ({ name, match: { host }, auth: { type: "bearer", secret } });
  const routes = [
    ...Array.from({ length: extraRoutes }, (_, i) => route(`r${i}`, `host${i}.test`)),
    route("api", "localhost"),
  ];
  const tls = { ca_cert_path: "certs/ca.pem", ca_key_path: "certs/ca-key.pem", upstream_ca_path: "upstream-ca.pem" };
  const file = rig.write(`${port}.toml`, formatToml({ listen: port, tls, routes, ...config }));
  const argv = [
    "sh",
    "-c",
    'exec "$@" 2>"$0"',
    `${file}.log`,
    ...rig.command,
    "start",
    "-c",
    file,
    "--log-level",
    logLevel,
  ];
  const process = rig.cleanup.use(background(argv, rig.options()));
  await eventually(() => isListening(port), () => rig.read(`${file}.log`));
  return { port, file, process };
}

const listener = {
  name: "db",
  port: freePort(),
  upstream: `localhost:${database.port}`,
  auth: { type: "password", username: "md5_user", secret: ENV_SECRET },
};
const cordon = await startCordon({ listeners: [listener] });
const proxies = {
  Cordon: cordon.port,
  squid: await startSquid(rig),
  "client-first squid": await startSquid(rig, { clientFirst: true }),
  mitmproxy: await startMitmproxy(rig),
  direct: undefined,
};

const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });
const row = (...cells) => console.log(`| ${cells.join(" | ")} |`);
const table = (...headings) => (console.log(), row(...headings), row(...headings.map(() => "---")));
const verdict = (met) => met ? "met" : (Deno.exitCode = 1, "MISSED");
const keptAlive = (port) => hey(port, "/small", "-c 32 -z 1s");

async function compare(work, peer, target, contenders, measure) {
  const figures = await alternate(ROUNDS, contenders, measure);
  const ratio = (kind) => figures.Cordon[kind] / figures[peer][kind];
  const all = Object.entries(figures).map(([name, { best }]) => `${name} ${number(best)}`).join(", ");
  row(
    work,
    all,
    `${ratio("best").toFixed(2)} (${ratio("median").toFixed(2)}) x ${peer}`,
    `${target} x`,
    verdict(ratio("best") >= target),
  );
}

/** Reports the median time of `work` with the executable, and with `deno run` on the source. */
async function timeBoth(label, limitMs, work) {
  const ways = { executable: [rig.command, rig.options()], source: [FROM_SOURCE, rig.options({ env: { DENO_DIR } })] };
  const { executable, source } = await alternate(2 * ROUNDS, ways, (way) => work(...way));
  const measured = `${number(executable.median)} ms; from source ${number(source.median)} ms`;
  row(`${label}, median`, measured, "", `${limitMs} ms`, verdict(executable.median <= limitMs));
}

async function timed(work) {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

const PARTS = {
  alive: () => compare("1 KiB replies, 32 kept-alive connections, req/s", "squid", 1, proxies, keptAlive),

  fresh: () =>
    compare(
      "A new TLS connection for each request, req/s",
      "squid",
      5,
      proxies,
      (port) => hey(port, "/small", "-c 32 -z 1s -disable-keepalive"),
    ),

  download: () =>
    compare(
      `One ${LARGE_MB} MB download, MB/s`,
      "squid",
      1.3,
      proxies,
      async (port) => LARGE_MB * await hey(port, "/large", "-c 1 -n 1"),
    ),

  async postgres() {
    await must([`${postgresBin()}/pgbench`, "-iq", `host=127.0.0.1 port=${listener.port} dbname=postgres user=app`]);
    await compare("`pgbench -S -c 8`, tps", "PgBouncer", 0.9, {
      Cordon: listener.port,
      PgBouncer: await startPgBouncer(rig, database),
      "bare Deno relay": await startBareRelay(rig, database),
    }, pgbench);
  },

  memory() {
    const peak = memoryMb(cordon.process.pid, "VmHWM");
    row("Peak memory over all of the above", `${number(peak)} MB`, "", "160 MB", verdict(peak <= 160));
  },

  async start() {
    const { port, file, process } = await startCordon();
    await process.stop();
    await timeBoth("Start to /health with an existing CA", 300, async (command, options) => {
      await using cleanup = new AsyncDisposableStack();
      return await timed(async () => {
        const started = cleanup.use(background([...command, "start", "-c", file, "--log-level", "warn"], options));
        while (await probeHealth(port) !== "healthy") {
          if (started.ended) throw new Error(started.output);
          await sleep(3);
        }
      });
    });
  },

  async commands() {
    for (const args of [["--help"], ["status", "-c", cordon.file], ["env", "-c", cordon.file]]) {
      await timeBoth(
        `\`cordon ${args[0]}\`, warm`,
        100,
        (command, options) => timed(() => must([...command, ...args], options)),
      );
    }
    const empty = [Deno.execPath(), "run", "--no-config", rig.write("empty.js", "")];
    const { deno } = await alternate(2 * ROUNDS, { deno: empty }, (argv) => timed(() => rig.must(argv)));
    row("For scale, Deno on an empty file, median", `${number(deno.median)} ms`, "", "", "");
  },

  async latency() {
    table("One connection", "p50 µs", "p99 µs", "Added p50", "Added p99");
    const direct = await latencies(rig, undefined, 5000);
    for (const [name, port] of Object.entries(proxies)) {
      const { p50, p99 } = port ? await latencies(rig, port, 5000) : direct;
      row(name, ...[p50, p99, p50 - direct.p50, p99 - direct.p99].map(number));
    }
  },

  async options() {
    const variants = {
      "Defaults": {},
      "`--log-level info`, to a file": { logLevel: "info" },
      "Audit file": { audit: { path: "audit.jsonl" } },
      "10 routes": { extraRoutes: 9 },
      "1,000 routes": { extraRoutes: 999 },
    };
    for (const [name, variant] of Object.entries(variants)) variants[name] = (await startCordon(variant)).port;
    const figures = await alternate(ROUNDS, variants, keptAlive);
    table("Setting", "req/s", "Against the defaults");
    for (const [name, { best }] of Object.entries(figures)) {
      row(name, number(best), (best / figures.Defaults.best).toFixed(2));
    }
  },

  async sources() {
    await (await startKeyring(rig)).store("cordon", "api", KEY);
    rig.fake("op");
    rig.write(`${rig.home}/op.json`, JSON.stringify({ delay: 1, vaults: { V: { I: [{ label: "f", value: KEY }] } } }));
    const sources = {
      "Keyring": { source: "keyring", account: "api" },
      "A stand-in `op` that sleeps 1 s": { source: "1password", vault: "V", item: "I", field: "f" },
    };
    table("Source", "`cache_ttl`", "One connection, p50 ms", "32 connections, req/s");
    for (const [name, secret] of Object.entries(sources)) {
      for (const cache_ttl of ["0s", "5m"]) {
        const { port } = await startCordon({ secret: { ...secret, cache_ttl } });
        const rate = await hey(port, "/small", "-c 32 -z 4s");
        const { p50 } = await latencies(rig, port, rate < 100 ? 5 : 200);
        row(name, cache_ttl, number(p50 / 1000), number(rate));
      }
    }
  },
};

console.log(`${await describeMachine()}. Best of ${ROUNDS} alternating runs; the ratio of medians is in brackets.`);
table("Work", "Measured", "Ratio", "Target", "Result");
for (const name of Deno.args.length > 0 ? Deno.args : Object.keys(PARTS)) await PARTS[name]();
