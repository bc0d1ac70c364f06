import { deepEqual } from "node:assert/strict";
import { shellWord } from "../../lib/base/shell.ts";
import { Rig } from "../support/proxy.ts";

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
