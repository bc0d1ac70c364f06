// What rules cost, and that a push is not held.

import { equal } from "node:assert/strict";
import { Peer } from "../../tests/support/peer.ts";
import { get, reply } from "../../tests/support/proxy.ts";
import { pushCommands } from "../../tests/support/rules.ts";
import { memoryMb } from "../lab.ts";
import { hey, keptAlive } from "../load.ts";
import { compare, number, target } from "../report.ts";
import { ENV_SECRET, rig, startCordon } from "../rig.ts";
import { inParallel } from "../traffic.ts";

const PUSH_MB = 1000;
const GROWTH_MB = 30;

const route = (name, host, more) => ({ name, match: { host }, auth: { type: "bearer", secret: ENV_SECRET }, ...more });
const withRules = (rules) => startCordon({ routes: [route("api", "localhost", { rules })] });
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

// The request fits only the last, so that all are tried.
const FIFTY = {
  deny: times(15, (index) => `* /admin${index}/**`),
  ask: times(10, (index) => `DELETE /items${index}/*`),
  allow: [...times(24, (index) => `GET /items${index}/*/parts/**`), "GET /sm*"],
};

export async function rules() {
  await using none = await startCordon();
  await using fifty = await withRules(FIFTY);
  await using beside = await startCordon({
    routes: [route("other", "other.test", { rules: FIFTY, rate_limit: "60/m" }), route("api", "localhost")],
  });
  await using limited = await startCordon({ routes: [route("api", "localhost", { rate_limit: "1000000/s" })] });
  // Two runs of the same proxy differ by up to 0.03.
  await compare("A route with no rules, beside one that has them", {
    contenders: { "No rules on this route": beside, "no rules in the config": none },
    load: keptAlive,
    goals: { "no rules in the config": 0.97 },
  });
  await compare("50 `http` rules", {
    contenders: { "50 rules": fifty, "no rules": none, "a rate limit alone": limited },
    load: keptAlive,
    goals: { "no rules": 0.95 },
  });
}

const QUERY = `query Issues($owner: String!, $name: String!) { repository(owner: $owner, name: $name) {\n${
  times(19, (index) =>
    `page${index}: issues(first: 20, states: OPEN) { nodes { number title author { login } } totalCount }`)
    .join("\n    ")
} } }`;
const bodyOf = (query) => JSON.stringify({ query, variables: { owner: "acme", name: "app" } }).padEnd(2048);

/** A client repeats its queries, and Cordon remembers those that it has parsed. So new ones are measured apart. */
export async function graphql() {
  await using none = await startCordon();
  await using ruled = await withRules({ protocol: "graphql", allow: ["query *"] });
  const contenders = { "`graphql` rules": ruled, "no rules": none };
  const file = rig.write("query.json", bodyOf(QUERY));
  await compare("A 2 KB GraphQL query", {
    contenders,
    load: (proxy) => hey(proxy, "/posted", `-c 32 -z 1s -m POST -T application/json -D ${file}`),
    goals: { "no rules": 0.6 },
  });
  await compare("A 2 KB GraphQL query that is new each time", { contenders, load: newQueries });
}

async function newQueries(proxy) {
  const [count, began] = [4096, performance.now()];
  await inParallel(32, 32, async () => {
    using client = await tunnelThrough(proxy, 443);
    for (let sent = 0; sent < count / 32; sent++) {
      const body = bodyOf(`${QUERY} # ${crypto.randomUUID()}`);
      const fields = `Content-Type: application/json\r\nContent-Length: ${body.length}\r\n`;
      equal((await client.ask(get("/posted", fields, "POST") + body)).status, 200);
    }
  });
  return { count, rate: count * 1000 / (performance.now() - began) };
}

export async function push() {
  await using cordon = await withRules({ protocol: "git", allow: ["push refs/heads/**"] });
  const { port } = rig.upstream(async (peer) => {
    const length = Number(/Content-Length: (\d+)/.exec(await peer.head())[1]);
    const buffer = new Uint8Array(1 << 20);
    for (let left = length - peer.buffered.length; left > 0;) left -= await peer.conn.read(buffer) ?? NaN;
    await peer.send(reply());
  });
  const send = async (ref, megabytes) => {
    const [commands, block] = [pushCommands(ref), new Uint8Array(1e6)];
    const length = `Content-Length: ${commands.length + megabytes * block.length}\r\n`;
    using client = await (await tunnelThrough(cordon, port)).send(
      get("/a/git-receive-pack", length, "POST") + commands,
    );
    for (let sent = 0; sent < megabytes; sent++) await client.send(block);
    return (await client.message()).body;
  };
  equal(await send("refs/heads/a", 1), "ok");
  const before = memoryMb(cordon.pid, "VmHWM");
  equal(await send("refs/heads/a", PUSH_MB), "ok");
  equal((await send("refs/tags/a", PUSH_MB)).includes("ng refs/tags/a"), true);
  const growth = memoryMb(cordon.pid, "VmHWM") - before;
  target(`Growth of peak memory over a ${number(PUSH_MB)} MB push, and one that is refused`, {
    measured: `${number(growth)} MB`,
    goal: `under ${GROWTH_MB} MB`,
    met: growth < GROWTH_MB,
  });
}

async function tunnelThrough(proxy, port) {
  const peer = await Peer.connect(proxy.port);
  equal((await peer.ask(`CONNECT localhost:${port} HTTP/1.1\r\n\r\n`)).status, 200);
  return await peer.startTls("localhost", rig.ca);
}
