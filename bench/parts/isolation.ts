import { formatToml } from "../../lib/config/toml.ts";
import { background, eventually, freePort } from "../../tests/support/programs.ts";
import { alternate, median, ROUNDS, timed } from "../load.ts";
import { number, row, table, target } from "../report.ts";
import { ENV_SECRET, rig } from "../rig.ts";

const REQUESTS = 1000;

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
  const file = rig.write(`${folder}/cordon.toml`, formatToml({ listen: freePort(), tls, routes }));
  await using _cordon = background([...rig.command, "start", "-c", file, "--log-level", "error"], rig.options());
  await rig.ok(["wait", "-c", file]);

  const contenders = { plain: [], isolated: ["--isolate"] };
  const run = (flags, ...argv) => [...rig.command, "run", "-c", file, ...flags, "--", ...argv];
  const measures = {
    "Start, ms": [100, (flags) => timed(() => rig.must(run(flags, "true"), { cwd }))],
    "A request, ms": [0.3, async (flags) => {
      const curl = [
        "curl",
        "-s",
        "-w",
        "%{stderr}%{http_code} %{time_total}\n",
        `https://localhost/small?[1-${REQUESTS}]`,
      ];
      const { stderr } = await rig.exec(run(flags, ...curl), { cwd });
      const times = [...stderr.matchAll(/^200 (.*)/gm)].map(([, seconds]) => seconds * 1000);
      if (times.length !== REQUESTS) throw new Error(`only ${times.length} of ${REQUESTS} replies were a 200`);
      return median(times);
    }],
    "Memory (PSS), MB": [50, async (flags) => {
      const script = "curl -sf https://localhost/small >/dev/null && echo ready && exec sleep 60";
      await using running = background(run(flags, "sh", "-c", script), rig.options({ cwd }));
      await eventually(() => running.output.includes("ready"), () => running.output);
      return await memoryUnder(running.pid);
    }],
  };
  table("`cordon run`", "plain", "`--isolate`");
  for (const [work, [limit, measure]] of Object.entries(measures)) {
    const { plain, isolated } = await alternate(ROUNDS, contenders, measure, Math.min);
    row(work, number(plain.best), number(isolated.best));
    const more = isolated.best - plain.best;
    target(`\`--isolate\`: ${work}`, {
      measured: `${number(more)} more`,
      goal: `at most ${limit} more`,
      met: more <= limit,
    });
  }
}
