import { formatToml } from "../../lib/config/toml.ts";
import { background, eventually, freePort } from "../../tests/support/programs.ts";
import { alternate, hey, ROUNDS, timed } from "../load.ts";
import { compare, number, row, table, target } from "../report.ts";
import { ENV_SECRET, LARGE_MB, largeFile, rig } from "../rig.ts";

const MAX_START_RATIO = 1.6;

/** The memory of a process and all below it, in MB. It is their proportional share, so a shared page counts once. */
async function memoryUnder(pid) {
  const children = (await rig.exec(["ps", "-o", "pid=", "--ppid", `${pid}`])).stdout.match(/\d+/g) ?? [];
  const own = Number(/^Pss: +(\d+)/m.exec(rig.read(`/proc/${pid}/smaps_rollup`))[1]) / 1024;
  return (await Promise.all(children.map(memoryUnder))).reduce((sum, mb) => sum + mb, own);
}

/** What `--isolate` adds to a `cordon run` that finds the proxy running. */
export async function isolation() {
  // A config and a project of their own, since an isolated run makes every config in its folder need approval.
  const folder = `${rig.root}/isolated`;
  const cwd = `${folder}/project`;
  Deno.mkdirSync(cwd, { recursive: true });
  const tls = {
    ca_cert_path: rig.ca,
    ca_key_path: rig.path("certs/ca-key.pem"),
    upstream_ca_path: rig.path("upstream-ca.pem"),
  };
  const routes = [{
    name: "api",
    match: { host: "localhost", port: 443 },
    auth: { type: "bearer", secret: ENV_SECRET },
  }];
  const listen = freePort();
  const file = rig.write(`${folder}/cordon.toml`, formatToml({ listen, tls, routes }));
  await using cordon = background([...rig.command, "start", "-c", file, "--log-level", "error"], rig.options());
  await rig.ok(["wait", "-c", file]);

  const run = (flags, ...argv) => [...rig.command, "run", "-c", file, ...flags, "--", ...argv];
  // The CPU time is the proxy's. Neither `cordon run` nor the relay carries a byte of these requests.
  const contenders = {
    "`--isolate`": { flags: ["--isolate"], pid: cordon.pid },
    "plain `run`": { flags: [], pid: cordon.pid },
  };
  const goals = { "plain `run`": 0.85 };
  const ask = ({ flags }, path, options) =>
    hey({ port: listen }, path, options, (argv) => rig.must(run(flags, ...argv), { cwd }));
  await compare("Small requests from a program, 16 connections", {
    contenders,
    load: (contender) => ask(contender, "/small", "-c 16 -z 1s"),
    goals,
  });
  const path = await largeFile();
  await compare(`One ${LARGE_MB} MB download by a program`, {
    contenders,
    load: async (contender) => ({ count: LARGE_MB, rate: LARGE_MB * (await ask(contender, path, "-c 1 -n 1")).rate }),
    goals,
    unit: "MB",
  });

  const starts = await alternate(
    ROUNDS,
    contenders,
    ({ flags }) => timed(() => rig.must(run(flags, "true"), { cwd })),
    Math.min,
  );
  const memory = await alternate(1, contenders, async ({ flags }) => {
    const script = "curl -sf https://localhost/small >/dev/null && echo ready && exec sleep 60";
    await using running = background(run(flags, "sh", "-c", script), rig.options({ cwd }));
    await eventually(() => running.output.includes("ready"), () => running.output);
    return await memoryUnder(running.pid);
  }, Math.min);
  const bests = (figures) => Object.values(figures).map(({ best }) => best);
  table("`cordon run`", ...Object.keys(contenders));
  row("Starting and ending `true`, ms", ...bests(starts).map(number));
  row("Memory besides the proxy, MB PSS", ...bests(memory).map(number));
  const times = bests(starts)[0] / bests(starts)[1];
  target("Starting and ending `true` under `--isolate`, against plain `run`", {
    measured: `${times.toFixed(2)} x`,
    goal: `at most ${MAX_START_RATIO} x`,
    met: times <= MAX_START_RATIO,
  });
}
