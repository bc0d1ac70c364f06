// Ordinary work must go as it does without isolation.

import { equal, match, ok } from "node:assert/strict";
import { shellWord } from "../../lib/base/shell.ts";
import { postgresBin, startPostgres } from "../support/postgres.ts";
import { eventually, freePort } from "../support/programs.ts";
import { KEY, reply } from "../support/proxy.ts";
import { openTerminal } from "../support/terminal.ts";
import { project, PYTHON, python, refused } from "./support.ts";

Deno.test("npm installs from a private registry, and its cache is there on the next run", async () => {
  await using rig = await project();
  rig.write(`${rig.root}/package/package.json`, '{"name": "greet", "version": "1.0.0"}');
  rig.write(`${rig.root}/package/index.js`, 'module.exports = "hello"');
  await rig.must(["tar", "-czf", "greet.tgz", "package"], { cwd: rig.root });
  const archive = String.fromCharCode(...Deno.readFileSync(`${rig.root}/greet.tgz`));
  const registry = rig.upstream(rig.answering(({ head }) => {
    const version = { name: "greet", version: "1.0.0", dist: { tarball: `${url}/greet.tgz` } };
    return reply(head.includes(".tgz") ? archive : JSON.stringify({ name: "greet", versions: { "1.0.0": version } }));
  }));
  const url = `https://localhost:${registry.port}`;
  rig.configure({ routes: [rig.route({ match: { port: registry.port } })], egress: { unmatched: "deny" } });
  rig.write("package.json", "{}");
  const npm = `npm --registry ${url} --no-audit --no-fund --no-update-notifier --loglevel error`;
  match(await rig.inside(`${npm} install greet@1.0.0; node -p 'require("greet")'`), /hello\n$/);
  equal(rig.requests.at(-1).header("authorization"), `Bearer ${KEY}`);
  await rig.inside(`${npm} ci --offline`);
  ok(!rig.exists(`${rig.home}/.npm`));
});

Deno.test("a Python venv, and a tool that is a link into a folder under home, run", async () => {
  await using rig = await project();
  rig.write(
    `${rig.home}/.local/lib/node_modules/tool/cli`,
    '#!/bin/sh\ncat "$(dirname "$(realpath "$0")")/data"',
    0o755,
  );
  rig.write(`${rig.home}/.local/lib/node_modules/tool/data`, "from the tool");
  Deno.mkdirSync(`${rig.home}/.local/bin`);
  Deno.symlinkSync("../lib/node_modules/tool/cli", `${rig.home}/.local/bin/tool`);
  const env = { PATH: `${rig.home}/.local/bin:${rig.env.PATH}` };
  const fetch = `import multiprocessing as m, urllib.request as r; m.Lock(); print(r.urlopen("${rig.url}").read())`;
  const script = `${PYTHON} -m venv .venv; .venv/bin/python -m pip -V >/dev/null; .venv/bin/python -c '${fetch}'; tool`;
  equal(await rig.inside(script, { env }), "b'ok'\nfrom the tool");
});

Deno.test("psql logs in through a listener with the run's token", async () => {
  await using rig = await project();
  const db = await startPostgres(rig, rig.leaf);
  await db.sql(`create role app login password '${KEY}'`);
  const auth = { type: "password", username: "app", secret: { source: "file", path: "key" } };
  const port = freePort();
  rig.reconfigure({ listeners: [{ name: "db", port, upstream: `localhost:${db.port}`, require_token: true, auth }] });
  equal(await rig.inside(`${postgresBin()}/psql -XAtw -h localhost -p ${port} -d postgres -c 'select user'`), "app\n");
});

Deno.test("a dev server is opened from outside only on a published port, on either loopback address", async () => {
  await using rig = await project({ isolate: { publish: [freePort()] } });
  const [configured] = JSON.parse(/publish = (\[.*\])/.exec(rig.read("cordon.toml"))[1]);
  const [flagged, unpublished] = [freePort(), freePort()];
  rig.write("big", "x".repeat(3 << 20));
  const servers = [[configured, "127.0.0.1"], [flagged, "::1"], [unpublished, "127.0.0.1"]]
    .map(([port, address]) => `${PYTHON} -um http.server -b ${address} ${port} &`).join(" ");
  const run = rig.spawn(["run", "--isolate", "--publish", `${flagged}`, "--", "sh", "-c", `${servers} wait`]);
  await eventually(() => run.output.match(/Serving/g)?.length === 3, () => run.output);
  const sizes = [configured, flagged, flagged, flagged, unpublished]
    .map(async (port) => (await rig.exec(["curl", "-s", `http://127.0.0.1:${port}/big`])).stdout.length >> 20);
  equal(`${await Promise.all(sizes)}`, "3,3,3,3,0");
  match((await rig.isolated("true")).stderr, /cannot publish: port \d+ is already in use/);
  match((await rig.cordon(`run --isolate --publish ${rig.port} true`)).stderr, /is that of the proxy/);
});

Deno.test("input, exit codes and signals pass as they do without isolation", async () => {
  await using rig = await project();
  equal(await rig.inside("cat", { input: "piped" }), "piped");
  const failed = await rig.isolated("echo oops >&2; exit 7");
  equal(`${failed.code} ${failed.stderr}`, "7 oops\n");
  equal((await rig.isolated("kill -INT $$")).code, 130);
  const env = { NODE_OPTIONS: `--require ${JSON.stringify(rig.write(`${rig.home}/hidden.js`, ""))}` };
  equal(await rig.inside("node -p 1", { env }), "1\n");
  equal((await rig.cordon("run --isolate no-such-program")).code, 127);
  for (const signal of ["TERM", "INT", "HUP", "USR1"]) {
    const run = rig.spawn(["run", "--isolate", "sh", "-c", `trap 'exit 42' ${signal}; echo ready; sleep 600 & wait`]);
    await eventually(() => /ready/.test(run.output), () => run.output);
    run.kill(`SIG${signal}`);
    equal(await run.exited, 42);
  }
});

Deno.test("on a terminal, Ctrl-C, Ctrl-Z, fg and resizing reach the program once each", async () => {
  await using rig = await project();
  const program = python(`import os, signal
for name in ["INT", "CONT", "WINCH"]:
  signal.signal(getattr(signal, "SIG" + name), lambda *_, name=name: print("got", name, os.get_terminal_size().columns))
print("ready", open("/dev/tty").isatty())
exit(int(input()))`);
  rig.write("run.sh", `exec ${rig.command.map(shellWord).join(" ")} run --isolate -- ${program}`);
  const terminal = await openTerminal(rig, ["bash", "--norc"]);
  await terminal.type("sh run.sh\n");
  await terminal.see(/ready True/);
  await terminal.press("C-c");
  await terminal.see(/got INT/);
  await terminal.press("C-z");
  await terminal.see(/Stopped/);
  await terminal.type("fg; echo status $?\n");
  await terminal.see(/got CONT/);
  const socket = [...Deno.readDirSync(rig.root)].find(({ name }) => name.startsWith("tmux-")).name;
  await rig.must(["tmux", "-S", `${rig.root}/${socket}`, "resize-window", "-x", "123"]);
  await terminal.see(/got WINCH 123/);
  await terminal.type("5\n");
  equal((await terminal.see(/status 5/)).match(/got INT/g).length, 1);
});

Deno.test("Codex's settings follow the project's until it has changed them itself, and never through a link", async () => {
  await using rig = await project();
  const seen = (settings, then = "") => {
    rig.write(".codex/config.toml", settings);
    return rig.inside(`cat ~/.codex/config.toml; ${then}`);
  };
  equal(await seen("first"), "first");
  equal(await seen("second", "printf own >$CODEX_HOME/config.toml"), "second");
  equal(await seen("third"), "own");

  rig.write(`${rig.home}/private/config.toml`, "decoy");
  for (const path of [rig.path(".codex"), `${rig.state}/isolate`]) Deno.removeSync(path, { recursive: true });
  await rig.inside('ln -s "$HOME/private" .codex');
  equal(await rig.inside("cat $CODEX_HOME/config.toml .codex/config.toml || true"), "");
});

Deno.test("a version manager's shim finds its versions, wherever the manager is installed", async () => {
  await using rig = await project();
  const manager = `${rig.root}/manager`;
  rig.write(`${manager}/shims/tool`, `#!/bin/sh\ncat '${manager}/versions/1/data'`, 0o755);
  rig.write(`${manager}/versions/1/data`, "found");
  equal(await rig.inside("tool", { env: { PATH: `${manager}/shims:${rig.env.PATH}` } }), "found");
});

Deno.test("Playwright's browsers are found but not their profiles, and pnpm's store is kept at its usual path", async () => {
  await using rig = await project();
  // Tests of the executable share a cache folder elsewhere.
  delete rig.env.XDG_CACHE_HOME;
  rig.write(`${rig.home}/.cache/ms-playwright/chromium-1200/chrome`, "browser");
  rig.write(`${rig.home}/.cache/ms-playwright/mcp-chrome-123/Cookies`, "decoy");
  const store = `${rig.home}/.local/share/pnpm/store`;
  rig.write(`${store}/real`, "");
  // With pnpm's own folder on PATH, the real store lies in a folder that is shown.
  const env = { PATH: `${rig.home}/.local/share/pnpm:${rig.env.PATH}` };
  const first = `cd "$XDG_CACHE_HOME/ms-playwright"; ls; cat chromium-1200/chrome; ${
    refused("touch chromium-1200/x")
  }; mkdir firefox-1
    touch "$pnpm_config_store_dir/kept"`;
  equal(await rig.inside(first, { env }), "chromium-1200\nbrowser");
  equal(await rig.inside('ls "$pnpm_config_store_dir"; cat ~/.config/pnpm/rc'), `kept\nstore-dir="${store}"\n`);
  ok(!rig.exists(`${store}/kept`));
});
