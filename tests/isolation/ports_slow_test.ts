// The ports inside a sandbox: whom they lead to, and how long they last.

import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { eventually, freePort, isListening } from "../support/programs.ts";
import { auditOf, KEY, reply } from "../support/proxy.ts";
import { openTerminal } from "../support/terminal.ts";
import { connectTcp, project, python } from "./support.ts";

/** An isolated shell that runs one line at a time, as the test writes it. */
async function isolatedShell(rig, name, ...flags) {
  const loop =
    `n=0; while :; do until [ -e ${name}$n ]; do sleep 0.05; done; . ./${name}$n; echo "[$n]"; n=$((n+1)); done`;
  const run = rig.spawn(["run", ...flags, "--", "sh", "-c", loop]);
  let count = 0;
  run.line = async (line) => {
    const [before, mark] = [run.output.length, `[${count}]\n`];
    Deno.renameSync(rig.write(`${name}.new`, line), rig.path(`${name}${count++}`));
    await eventually(() => run.output.includes(mark), () => run.output);
    return run.output.slice(before).replace(mark, "");
  };
  await run.line(":");
  return run;
}

Deno.test("connect opens the named ports and no other, is audited, and never leads to Cordon", async () => {
  await using rig = await project();
  // As MySQL does, it speaks first.
  const greeter = () => rig.upstream((peer) => peer.send("hello"), { plain: true }).port;
  const [configured, flagged, other, later] = [greeter(), greeter(), greeter(), freePort()];
  const config = { audit: { path: `${rig.root}/audit.jsonl` }, isolate: { connect: [configured, later] } };
  rig.reconfigure(config);
  const greeting = (port) => python(`import socket; print(socket.create_connection(("localhost", ${port})).recv(5))`);
  const run = await isolatedShell(rig, "a", "--isolate", `--connect=${flagged}`);
  equal(await run.line(`${greeting(configured)}; ${greeting(flagged)}`), "b'hello'\nb'hello'\n");
  match(await run.line(connectTcp(other)), /refused/);

  // A port that becomes Cordon's own during the run is refused from then on.
  const auth = { type: "password", username: "app", secret: { source: "file", path: "key" } };
  rig.reconfigure({
    ...config,
    listeners: [{ name: "db", port: later, upstream: "localhost:1", url_env: "DB", auth }],
  });
  await rig.ok("approve --yes");
  match((await rig.cordon("reload")).stderr, new RegExp(`restart the isolated runs.*listener on port ${later}, DB`));
  match(await run.line(greeting(later)), /b''/);
  await run.stop();
  const records = auditOf({ read: () => rig.read(`${rig.root}/audit.jsonl`) });
  deepEqual(
    records.map(({ kind, port, token, decision, bytes_out }) => [kind, port, token, decision, bytes_out]),
    [[configured, "forward", 5], [flagged, "forward", 5], [later, "deny", 0]]
      .map(([port, ...rest]) => ["tunnel", port, "isolated", ...rest]),
  );

  rig.reconfigure();
  await rig.ok("approve --yes");
  const neighbour = freePort();
  rig.write(`${rig.root}/neighbour/cordon.toml`, `listen = ${neighbour}\n`);
  await rig.ok("setup", { cwd: `${rig.root}/neighbour` });
  for (const flags of [`--connect ${rig.port}`, `--connect ${neighbour}`, `--connect ${other} --publish ${other}`]) {
    match((await rig.cordon(`run --isolate ${flags} true`)).stderr, /^error: port \d+ is/);
  }
  equal((await rig.cordon(`run --connect ${other} true`)).code, 2);
});

Deno.test("a client inside needs no token, a wrong one is refused, and the relay keeps no listening socket", async () => {
  await using rig = await project();
  const status = (login) =>
    `curl -s -o /dev/null -w '%{http_connect} ' -x ${login}127.0.0.1:${rig.port} ${rig.url} || true`;
  const listeners = `inode=$(awk '$2 ~ /:${
    rig.port.toString(16).toUpperCase()
  }$/ && $4 == "0A" { print $10 }' /proc/net/tcp)
    test -n "$inode"; ls -l /proc/[0-9]*/fd 2>/dev/null | grep -c "socket:.$inode" || true`;
  equal(await rig.inside(`${status("")}; ${status("a:b@")}; ${listeners}`), "200 407 0\n");
  equal(rig.requests.at(-1).header("authorization"), `Bearer ${KEY}`);
  equal(await rig.ok(["run", "sh", "-c", status("")]), "407 ");
});

Deno.test("--publish works on a config's first run", async () => {
  await using rig = await project();
  for (const path of [`${rig.home}/.config`, rig.path("certs")]) Deno.removeSync(path, { recursive: true });
  await rig.ok(`run --isolate --publish ${freePort()} true`);
});

for (const first of [["--isolate"], []]) {
  Deno.test(`the end of \`run ${first}\` fails no request of an isolated run that shares its proxy`, async () => {
    await using rig = await project();
    const finish = Promise.withResolvers();
    rig.api = rig.upstream(rig.answering(({ head }) => head.includes("/slow") ? finish.promise : reply()));
    rig.reconfigure();
    const url = `https://localhost:${rig.api.port}`;
    const [a, b] = [await isolatedShell(rig, "a", ...first), await isolatedShell(rig, "b", "--isolate")];
    await b.line(`curl -sS ${url}/slow >slow & (until [ -e stop ]; do curl -sS ${url}/ || echo failed; done >fast) &`);
    await eventually(() => rig.requests.some(({ head }) => head.includes("/slow")));
    const owner = (await rig.json("status")).pid;
    a.kill("SIGTERM");
    // A plain run has the proxy in its own process, and so stays until the slow request is answered.
    await (first.length > 0
      ? a.exited
      : eventually(async () => ![owner, undefined].includes((await rig.json("status")).pid)));
    const seen = rig.requests.length;
    await eventually(() => rig.requests.length > seen + 2);
    finish.resolve(reply("slow"));
    await a.exited;
    await b.line("touch stop; wait");
    match(`${rig.read("slow")} ${rig.read("fast")}`, /^slow (?:ok)+$/);
    await b.stop();
    await eventually(async () => !await isListening(rig.port));
  });
}

Deno.test("a route that is added during a run reaches it, as does a proxy that restarts", async () => {
  await using rig = await project();
  const proxy = await rig.start();
  const run = await isolatedShell(rig, "a", "--isolate");
  const added = rig.upstream();
  rig.reconfigure({ routes: [rig.route({ match: { port: added.port } })] });
  await rig.ok("approve --yes");
  doesNotMatch((await rig.cordon("reload")).stderr, /restart/);
  const ask = `curl -sS https://localhost:${added.port}/`;
  match(await run.line(ask), /ok$/);
  await proxy.stop();
  const waiting = run.line(ask);
  await rig.start();
  match(await waiting, /ok$/);
});

Deno.test("a run has no folder in /tmp for a kill to leave, and its relay reads no cache that an earlier one wrote", async () => {
  await using rig = await project();
  const run = await isolatedShell(rig, "a", "--isolate");
  const [{ name }] = Deno.readDirSync(`${rig.state}/isolate/sandboxes`);
  ok(!rig.exists(Deno.readLinkSync(`${rig.state}/isolate/sandboxes/${name}/tmp`)));
  const cache = `"$(tr '\\0' '\\n' </proc/$PPID/environ | sed -n s/^DENO_DIR=//p)"`;
  equal(await run.line(`touch ${cache}/planted`), "");
  await run.line("echo draft >~/draft");
  run.kill("SIGKILL");
  await eventually(async () => !await isListening(rig.port));
  const { code, stderr } = await rig.isolated(`test ! -e ${cache}/planted`);
  equal(code, 0);
  equal(rig.read(/^ {2}(.*\/draft)$/m.exec(stderr)[1]), "draft\n");
});

Deno.test("on a terminal nothing is printed until the program ends, and then one summary", async () => {
  await using rig = await project({ egress: { unmatched: "deny" } });
  rig.write(".envrc", "");
  const script = `for host in a b a; do curl -s https://$host.test/; done; curl -s -X TRACE -o /dev/null ${rig.url}
    echo asked; until echo 2>/dev/null >>.envrc && [ -e go ]; do sleep 0.05; done; echo last words`;
  await rig.inside("true");
  const terminal = await openTerminal(rig, [...rig.command, "run", "--isolate", "sh", "-c", script]);
  await terminal.see(/asked/);
  Deno.renameSync(rig.write("saved", ""), rig.path(".envrc"));
  rig.write("go", "");
  const screen = await terminal.see(/\[exit 0\]/);
  match(screen, /^asked\nlast words\n/);
  match(screen, /\.envrc was replaced from outside/);
  match(screen, /refused route=|refused .*TRACE/);
  deepEqual(screen.match(/^.*\.test.*$/gm).sort(), ["  cordon allow a.test", "  cordon allow b.test"]);

  const asked = await openTerminal(rig, [
    ...rig.command,
    "run",
    "--isolate",
    "--log-level=warn",
    "sh",
    "-c",
    "curl -s https://a.test/; sleep 600",
  ]);
  await asked.see(/WARN +refused/);
});
