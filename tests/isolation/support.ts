import { deepEqual } from "node:assert/strict";
import { shellWord } from "../../lib/base/shell.ts";
import { ROOT } from "../support/programs.ts";
import { Rig } from "../support/proxy.ts";
import { DENO_DIR } from "../support/sandbox.ts";

export const PYTHON = "/usr/bin/python3";

/** A project that has been set up, with one route to a mock API, and with awkward names for its folders. */
export async function project(config = {}) {
  const rig = await Rig.create({ project: `my "project" $x é`, home: "my home" });
  rig.api = rig.upstream();
  rig.url = `https://localhost:${rig.api.port}/`;
  rig.reconfigure = (more = {}) =>
    rig.configure({ routes: [rig.route({ match: { port: rig.api.port } })], ...config, ...more });
  rig.reconfigure();
  await rig.ok("setup");
  rig.isolated = (script, options = {}) => rig.cordon(["run", "--isolate", "--", "sh", "-ec", script], options);
  rig.inside = (script, options = {}) => rig.ok(["run", "--isolate", "--", "sh", "-ec", script], options);
  return rig;
}

/** From now on, the rig's Cordon is bundled code, run by a user who is not root. Gives the options to run it with. */
export async function asPlainUser(rig) {
  const app = `${rig.root}/app`;
  const bundle = (...args) =>
    rig.must([Deno.execPath(), "bundle", "--frozen-lockfile", ...args], { cwd: ROOT, env: { DENO_DIR } });
  await bundle("--code-splitting", "--outdir", app, "main.ts");
  await bundle("--output", `${app}/relay.js`, "lib/isolation/inside/main.ts");
  Deno.copyFileSync(Deno.execPath(), `${app}/deno`);
  rig.command = [`${app}/deno`, "run", "-A", "--no-config", "--no-npm", `${app}/main.js`];
  // That user could not write the records.
  delete rig.env.DENO_COVERAGE_DIR;
  const options = { env: { DENO_DIR: `${rig.home}/.cache/deno`, PATH: "/usr/bin:/bin" } };
  if (Deno.uid() === 0) {
    await rig.must(["chown", "-R", "65534:65534", rig.root]);
    rig.command.unshift("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups");
  }
  return options;
}

/** Tries each shell line under `run --isolate`, where it must fail, and then under `run`, where it must succeed. */
export async function assertOnlyOutside(rig, reaches, { wrap = [], ...options } = {}) {
  const script = Object.entries(reaches)
    .map(([name, line]) => `if (${line}) >/dev/null 2>&1; then echo ${shellWord(name)}; fi`).join("\n");
  const reached = async (...flags) => {
    const argv = [...wrap, ...rig.command, "run", ...flags, "--", "sh", "-c", `${script}\necho done`];
    return (await rig.must(argv, options)).trim().split("\n");
  };
  deepEqual(await reached("--isolate"), ["done"]);
  deepEqual(await reached(), [...Object.keys(reaches), "done"]);
}

export const python = (code, ...args) => [PYTHON, "-c", code, ...args].map(shellWord).join(" ");

export const connectUnix = (path) =>
  python("import socket,sys; socket.socket(socket.AF_UNIX).connect(sys.argv[1].replace('@', '\\0'))", path);

export const connectTcp = (port) => python(`import socket; socket.create_connection(('127.0.0.1', ${port}))`);

export const holds = (path, text = ".") => `grep -q ${shellWord(text)} ${shellWord(path)}`;

/** A shell line that ends the script if `line` succeeds. `sh -e` takes no notice of a line that starts with `!`. */
export const refused = (line) => `if (${line}) 2>/dev/null; then exit 99; fi`;
