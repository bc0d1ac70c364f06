// usage: deno task soak [TRIAL...]. One proxy goes through each trial in turn, and any fault ends the run.

import { equal, match, ok } from "node:assert/strict";
import { pollUntil, sleep } from "../lib/base/time.ts";
import { probeHealth } from "../lib/daemon/health.ts";
import { pump } from "../lib/net/pump.ts";
import { Wire } from "../lib/net/wire.ts";
import { Peer } from "../tests/support/peer.ts";
import { postgresBin, startPostgres } from "../tests/support/postgres.ts";
import { exec, freePort, must, openDescriptors, ROOT } from "../tests/support/programs.ts";
import { get, KEY, Rig } from "../tests/support/proxy.ts";
import { DENO_DIR } from "../tests/support/sandbox.ts";
import { http2Trials } from "./http2_trials.ts";
import { describeMachine, enterPrivateNetwork, memoryMb } from "./lab.ts";
import { startNginx } from "./peers.ts";
import { RULED_ROUTES, ruleTrials } from "./rule_trials.ts";
import { STALL_CONFIG, stallTrials } from "./stalls.ts";
import { api, askForOwnReply, breakOff, clientAtSomeStage, inParallel, pick, STARTUP, transfer } from "./traffic.ts";

await enterPrivateNetwork();

const SETTLED_MB = 200;
const ignore = () => {};

await using rig = await Rig.create();
const release = Promise.withResolvers();
rig.api = rig.upstream(api(release.promise));
const database = await startPostgres(rig, rig.leaf);
await database.sql(`create role app login password '${KEY}'`);

// A database server that breaks off before, in or after the TLS handshake.
const faultyLogin = rig.upstream((peer) => breakOff(peer, "R\0\0\0\x08\0\0\0\0K\0\0\0\x0c12345678Z\0\0\0\x05I"));
const faultyDatabase = rig.upstream(async (peer) => {
  await peer.take(8);
  if (pick([true, false])) return await breakOff(peer, "S");
  await pump(new Wire((await peer.send("S")).conn), new Wire((await Peer.connect(faultyLogin.port)).conn));
}, { plain: true });
// On a port of its own, since a pooled connection to it may stall on anyone.
const faultyApi = rig.upstream(api());
const faultyHandshake = rig.upstream((peer) => breakOff(peer, "\x16\x03\x03\0\x7a\x02"), { plain: true });

const secret = { source: "env", name: "SOAK_KEY" };
const listeners = [database, faultyDatabase].map(({ port }, i) => ({
  ...{ name: `db${i}`, port: freePort(), upstream: `localhost:${port}` },
  auth: { type: "password", username: "app", secret },
}));
const hanging = { source: "command", argv: ["sh", "-c", "while [ -e hang ]; do sleep 100; done; cat key"] };
rig.env.SOAK_KEY = KEY;
rig.configure({
  routes: [
    rig.route({ name: "hanging", match: { paths: ["/hang"] }, auth: { type: "bearer", secret: hanging } }),
    ...RULED_ROUTES.map((route) => rig.route({ ...route, auth: { type: "bearer", secret } })),
    rig.route({ auth: { type: "bearer", secret } }),
    rig.route({ name: "wildcard", match: { host: STALL_CONFIG.host } }),
  ],
  egress: STALL_CONFIG.egress,
  listeners,
  audit: { path: "audit.jsonl" },
});
const proxy = await rig.start("--log-level error");

/** Keeps 8 clients asking for their own replies while `work` runs, and gives how many they had. */
async function underLoad(work) {
  let [running, replies] = [true, 0];
  const clients = inParallel(8, 8, async () => {
    using client = await rig.tunnel();
    for (; running; replies++) await askForOwnReply(client);
  });
  await Promise.all([clients, work().finally(() => running = false)]);
  return `${replies} right replies meanwhile`;
}

const TRIALS = {
  async streams() {
    const clients = [];
    await inParallel(2000, 50, async (id) => {
      clients[id] = await (await rig.tunnel()).send(get(`/events/${id}`));
      await clients[id].until(`data: ${id}\n\n`);
    });
    release.resolve();
    await Promise.all(
      clients.map(async (client, id) => (equal(await client.rest(), `data: ${id}\n\n`.repeat(10)), client.close())),
    );
    return "2,000 event streams at once";
  },

  async bodies() {
    const total = 5e9;
    const uploaded = Promise.withResolvers();
    const { port } = rig.upstream(async (peer) => {
      await peer.head();
      uploaded.resolve(await transfer(await peer.send(`HTTP/1.1 200 OK\r\nContent-Length: ${total}\r\n\r\n`), total));
      await peer.rest();
    });
    using client = await (await rig.tunnel({ port })).send(get("/", `Content-Length: ${total}\r\n`, "POST"));
    await client.head();
    equal(await transfer(client, total), total);
    equal(await uploaded.promise, total);
    return "5 GB each way, with readers that pause";
  },

  async connections() {
    rig.write("www/small", "x");
    await startNginx(rig);
    for (let round = 0; round < 4; round++) {
      const flags = `-n 25000 -c 25 -disable-keepalive -x http://127.0.0.1:${rig.port} https://localhost/small`;
      match(await must(["hey", ...flags.split(" ")]), /\[200\]\s+25000 responses/);
    }
    return "100,000 short TLS connections";
  },

  async faults() {
    release.resolve();
    const briefly = async (
      peer,
      bytes,
    ) => (await peer.send(bytes), await Promise.race([peer.rest(), sleep(50)]), peer.close());
    const faults = [
      async () => void breakOff(...await clientAtSomeStage(rig, listeners[0].port)).catch(ignore),
      async () => briefly(await rig.tunnel({ port: faultyApi.port }), get("/fault")),
      async () => briefly(await rig.tunnel({ port: faultyHandshake.port }), get()),
      async () => briefly(await Peer.connect(listeners[1].port), STARTUP),
    ];
    const load = await underLoad(() => inParallel(6000, 16, () => pick(faults)()));
    const psql = [
      `${postgresBin()}/psql`,
      "-XAt",
      `host=localhost port=${listeners[0].port} user=x dbname=postgres`,
      "-c",
      "select 1",
    ];
    equal(await must(psql), "1\n");
    return `6,000 clients and upstreams that break off; ${load}`;
  },

  async source() {
    rig.write("hang", "");
    const load = await underLoad(() =>
      inParallel(200, 200, async () => equal((await rig.ask(get("/hang"))).status, 503))
    );
    Deno.removeSync(rig.path("hang"));
    equal((await exec(["pgrep", "-P", `${proxy.pid}`])).stdout, "");
    return `200 requests on a hanging secret source; ${load}`;
  },

  async reloads() {
    const reload = async () => {
      const reloaded = rig.ok("reload");
      await inParallel(20, 2, async () => {
        using client = await rig.tunnel();
        await askForOwnReply(client);
      });
      await reloaded;
    };
    return `100 reloads; ${await underLoad(() => inParallel(100, 1, reload))}`;
  },

  async descriptors() {
    const limit = (soft) => must(["prlimit", "--pid", `${proxy.pid}`, `--nofile=${soft}:`]);
    const before = /open files\s+(\d+)/.exec(rig.read(`/proc/${proxy.pid}/limits`))[1];
    await limit(256);
    const held = [];
    await inParallel(400, 400, async () => {
      const peer = held[held.push(await Peer.connect(rig.port)) - 1];
      peer.send(`CONNECT localhost:${rig.api.port} HTTP/1.1\r\n\r\n`).then(() => peer.head()).then(() =>
        peer.startTls("localhost", rig.ca)
      ).then(() => peer.send(get("/echo/1"))).catch(ignore);
    });
    await sleep(5000);
    for (const peer of held) peer.close();
    await limit(before);
    await sleep(500);
    using client = await rig.tunnel();
    await askForOwnReply(client);
    return "400 clients with the limit lowered to 256 descriptors";
  },

  ...http2Trials(rig),
  ...ruleTrials(rig, underLoad),
  ...stallTrials(rig, proxy),

  async fuzz() {
    for (
      const file of [
        "http",
        "http2/hpack_test.ts",
        "http2/frame_parser_test.ts",
        "postgres/startup_test.ts",
        "postgres/login_test.ts",
        "redaction",
        "policy",
        ...["http", "git", "json", "graphql", "mcp", "aws"].map((reader) => `operations/${reader}_test.ts`),
      ]
    ) {
      const argv = [Deno.execPath(), "test", "-A", "--no-check", `tests/${file}`];
      await must(argv, { cwd: ROOT, env: { FUZZ_SECONDS: "30", DENO_DIR, HOME: rig.home } });
    }
    return "30 s of new inputs for each property of the parsers, the readers of operations, redaction and path rules";
  },
};

/** Polls /health and the memory while a trial runs. */
async function watched(trial) {
  const seen = { slowestMs: 0, peakMb: 0 };
  let running = true;
  const watch = async () => {
    for (; running; await sleep(100)) {
      // curl, since this process is busy with the trial.
      const probe = [
        "curl",
        "-sf",
        "-m",
        "10",
        "-o",
        "/dev/null",
        "-w",
        "%{time_total}",
        `http://127.0.0.1:${rig.port}/health`,
      ];
      seen.slowestMs = Math.max(seen.slowestMs, 1000 * await must(probe));
      seen.peakMb = Math.max(seen.peakMb, memoryMb(proxy.pid));
    }
  };
  const [, what] = await Promise.all([watch(), trial().finally(() => running = false)]);
  return { what, ...seen };
}

await askForOwnReply(await rig.tunnel());
const baseline = openDescriptors(proxy.pid);
console.log(
  `${await describeMachine()}. At the start: ${memoryMb(proxy.pid).toFixed(0)} MB, ${baseline} descriptors.\n`,
);
console.log(
  "| Trial | Slowest /health, ms | Peak MB | MB after | Descriptors after |\n| --- | --- | --- | --- | --- |",
);
for (const name of Deno.args.length > 0 ? Deno.args : Object.keys(TRIALS)) {
  const { what, slowestMs, peakMb } = await watched(TRIALS[name]);
  // Long enough for the pool's idle time, every deadline and the silent peers' minute.
  const settled = await pollUntil(
    130_000,
    () => openDescriptors(proxy.pid) <= baseline && memoryMb(proxy.pid) < SETTLED_MB,
  );
  console.log(
    `| ${
      [what, ...[slowestMs, peakMb, memoryMb(proxy.pid), openDescriptors(proxy.pid)].map(Math.round)].join(" | ")
    } |`,
  );
  ok(settled, "memory or descriptors did not come back down");
  ok(!/unexpected/.test(proxy.output), proxy.output);
  equal(await probeHealth(rig.port), "healthy");
}
equal(await proxy.stop(), 0);
await rig[Symbol.asyncDispose]();
// The silent peers' timers would keep this process alive.
Deno.exit(0);
