import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { sha256 } from "../lib/base/bytes.ts";
import { Peer } from "./support/peer.ts";
import { eventually, freePort, isListening } from "./support/programs.ts";
import { get, KEY, reply, Rig } from "./support/proxy.ts";
import { Sandbox } from "./support/sandbox.ts";
import { openTerminal } from "./support/terminal.ts";

Deno.test("start, wait, status and stop follow an instance through its life", async () => {
  // A home so long that the control socket cannot live in it.
  await using box = new Sandbox({ home: "h".repeat(90) });
  box.configure();
  equal((await box.cordon("status")).code, 3);
  match((await box.cordon("wait --timeout 0.1")).stderr, /not ready.*cordon start/s);

  const proxy = box.spawn("start");
  await box.ok("wait");
  const { running, pid, port, namespace } = await box.json("status");
  deepEqual([running, pid, port, namespace], [
    true,
    proxy.pid,
    box.port,
    `project-${(await sha256(box.dir)).slice(0, 8)}`,
  ]);
  match((await box.cordon("start")).stderr, /already running/);

  proxy.kill("SIGSTOP");
  const suspended = await box.cordon("status").finally(() => proxy.kill("SIGCONT"));
  match(suspended.stderr, /does not answer/);

  await box.ok("stop");
  equal(await isListening(box.port), false);
  equal(await proxy.exited, 0);
  match(proxy.output, /no proxy token/);
  equal((await box.cordon("status")).code, 3);
});

Deno.test("two configs in one folder are two instances", async () => {
  await using box = new Sandbox();
  box.configure();
  const port = freePort();
  box.write("other.toml", `listen = ${port}`);
  await Promise.all([box.start(), box.start("-c other.toml", { port })]);
  box.write("same-port.toml", `listen = ${port}`);
  match((await box.cordon("wait -c same-port.toml --timeout 0.1")).stderr, /Another program holds the port/);
  await box.ok("--config other.toml stop");
  deepEqual((await box.json("status list")).map(({ running, port }) => [running, port]), [[true, box.port], [
    false,
    port,
  ]]);
});

Deno.test("after a crash nothing is signalled, and another program on the port is noticed", async () => {
  await using rig = await Rig.around();
  rig.proxy.kill("SIGKILL");
  await rig.proxy.exited;
  match((await rig.cordon("stop")).stderr, /not running/);
  {
    await using _squatter = Deno.serve(
      { hostname: "127.0.0.1", port: rig.port, onListen() {} },
      () => new Response("hi"),
    );
    const { code, stderr } = await rig.cordon("status");
    ok(code === 3 && /another program/.test(stderr));
    match((await rig.cordon("start")).stderr, /already in use/);
    equal((await rig.cordon("wait --timeout 0.2")).code, 1);
  }
  await rig.start();
  equal((await rig.cordon("status")).code, 0);
});

Deno.test("wait sits out a 503 from a proxy that is starting", async () => {
  await using box = new Sandbox();
  box.configure();
  let asked = 0;
  const health = () =>
    ++asked < 3 ? Response.json({ status: "starting" }, { status: 503 }) : Response.json({ status: "ok" });
  await using _server = Deno.serve({ hostname: "127.0.0.1", port: box.port, onListen() {} }, health);
  await box.ok("wait", { env: { HTTP_PROXY: "http://127.0.0.1:1" } });
  equal(asked, 3);
});

Deno.test("/health does not answer if a listener cannot be bound", async () => {
  await using rig = await Rig.create();
  const auth = { type: "password", username: "u", secret: { source: "file", path: "key" } };
  const { port } = rig.upstream();
  rig.configure({ listeners: [{ name: "db", port, upstream: "localhost:1", auth }] });
  const { code, stdout, stderr } = await rig.cordon("start");
  deepEqual([code, stdout], [1, ""]);
  match(stderr, new RegExp(`port ${port} is already in use`));
});

Deno.test("a reload applies to open connections and drops none, and a bad config changes nothing", async () => {
  const finish = Promise.withResolvers();
  await using rig = await Rig.create();
  rig.api = rig.upstream(rig.answering(({ head }) => head.includes("/slow") ? finish.promise : reply()));
  rig.configure({ routes: [rig.route()] });
  const proxy = await rig.start("--log-format json");
  const [slow, idle] = [await (await rig.tunnel()).send(get("/slow")), await rig.tunnel()];
  const sentOnIdle = async () => (await idle.ask(get()), rig.requests.at(-1).header("authorization"));

  rig.configure({ routes: [rig.route({ auth: { type: "header", header_name: "Authorization", scheme: "New" } })] });
  equal(await sentOnIdle(), `Bearer ${KEY}`);
  proxy.kill("SIGHUP");
  await eventually(() => proxy.output.includes("reloaded"));
  equal(await sentOnIdle(), `New ${KEY}`);

  for (
    const bad of [{ typo: 1 }, { listen: rig.api.port }, {
      routes: [rig.route({ auth: { type: "bearer", secret: { source: "env", name: "NO" } } })],
    }]
  ) {
    rig.configure(bad);
    const { code, stderr } = await rig.cordon("reload");
    ok(code === 1 && /still in force/.test(stderr), stderr);
  }
  equal(await sentOnIdle(), `New ${KEY}`);

  const port = freePort();
  rig.configure({ listen: port, egress: { allow_private: ["localhost"] } });
  await rig.ok("reload");
  deepEqual([await isListening(rig.port), await isListening(port), await sentOnIdle()], [false, true, undefined]);
  finish.resolve(reply("late"));
  equal((await slow.message()).body, "late");
  await proxy.stop();
  for (const line of proxy.output.trim().split("\n")) ok(JSON.parse(line).level);
});

Deno.test("SIGTERM lets a request finish", async () => {
  await using rig = await Rig.around(async (peer) => {
    await peer.head();
    rig.proxy.kill("SIGTERM");
    await eventually(async () => !await isListening(rig.port));
    await peer.send(reply("drained"));
  });
  equal((await rig.ask(get())).body, "drained");
  equal(await rig.proxy.exited, 0);
});

Deno.test("tokens guard routed hosts, and changes to them apply at once", async () => {
  await using rig = await Rig.around(undefined, { config: { egress: { allow_private: ["127.0.0.1"] } } });
  const [routed, unrouted] = [`localhost:${rig.api.port}`, `127.0.0.1:${rig.api.port}`];
  const early = await rig.tunnel();
  await rig.ok("setup codex");
  equal((await early.ask(get())).status, 407);

  const fields = await rig.tokenField();
  const first = await rig.connect(routed);
  deepEqual([first.status, first.header("proxy-authenticate")], [407, 'Basic realm="cordon"']);
  equal((await first.peer.ask(`CONNECT ${routed} HTTP/1.1\r\n${fields}\r\n`)).status, 200);
  equal((await rig.connect(unrouted)).status, 200);
  const token = atob(fields.split(" ")[2].trim()).split(":")[1];
  for (const wrong of [`Basic ${btoa("a:b")}`, `Basic ${btoa(`other:${token}`)}`, "Basic !", `Bearer ${token}`]) {
    equal((await rig.connect(unrouted, `Proxy-Authorization: ${wrong}\r\n`)).status, 407);
  }

  const open = await rig.tunnel({ fields });
  equal((await open.ask(get())).status, 200);
  const agentFile = rig.read(".codex/.env");
  const said = await rig.cordon("token rotate");
  equal(await open.rest(), "");
  equal((await rig.connect(routed, fields)).status, 407);
  const agentProxy = /^HTTPS_PROXY="(.*)"/m.exec(rig.read(".codex/.env"))[1];
  ok(!agentFile.includes(agentProxy));
  equal((await rig.curl("-x", agentProxy, `https://${routed}/`)).stdout, "ok");
  doesNotMatch(said.stderr + await rig.ok("token list") + await rig.ok("token list --json"), /cordon_\w{48}/);

  await rig.ok("token revoke codex");
  match((await rig.curl("-x", agentProxy, `https://${routed}/`)).stderr, /407/);
  doesNotMatch(rig.read(".codex/.env"), /cordon_/);
  deepEqual((await rig.json("token list")).map(({ name }) => name), ["default"]);
  equal(rig.mode(`${rig.state}/tokens.toml`), 0o600);

  const valid = await rig.tokenField();
  Deno.removeSync(`${rig.state}/tokens.toml`);
  await rig.ok("reload");
  equal((await rig.connect(routed)).status, 407);
  rig.write(`${rig.state}/tokens.toml`, "damaged");
  await eventually(async () => (await rig.connect(routed, valid)).status === 407);
});

Deno.test("run gives a program the variables and no credential, and passes its input and exit code", async () => {
  await using rig = await Rig.create();
  rig.configure({
    routes: [
      rig.route({ placeholder_env: "API_KEY", auth: { type: "bearer", secret: { source: "env", name: "API_KEY" } } }),
    ],
  });
  const env = { API_KEY: KEY, COPY: KEY, OP_SESSION_me: "session", KEPT: "1" };
  const { code, stdout } = await rig.cordon(["run", "sh", "-c", 'env; cat; echo "$1"; exit 42', "sh", "--help"], {
    env,
    input: "typed\n",
  });
  equal(code, 42);
  for (
    const line of [
      "API_KEY=dummy-replaced-by-cordon",
      "KEPT=1",
      `https_proxy=http://127.0.0.1:${rig.port}`,
      "typed",
      "--help",
    ]
  ) {
    ok(stdout.split("\n").includes(line), line);
  }
  ok(!stdout.includes(KEY) && !stdout.includes("OP_SESSION"));
  equal(await isListening(rig.port), false);
  equal((await rig.cordon("run -- no-such-program", { env })).code, 127);
  equal((await rig.cordon(["run", rig.write("script", "#!/no/such/shell\n", 0o755)], { env })).code, 126);
  equal((await rig.cordon(["run", "--", "sh", "-c", "kill -9 $$"], { env })).code, 137);
});

Deno.test("run passes signals on, and a second run takes the proxy over from the first", async () => {
  await using rig = await Rig.create();
  rig.configure();
  const launch = async () => {
    const program = rig.spawn([
      "run",
      "--",
      "sh",
      "-c",
      'trap "exit 7" TERM INT; echo up; while :; do sleep 0.1; done',
    ]);
    await eventually(() => program.output.includes("up"));
    return program;
  };
  const [first, second] = [await launch(), await launch()];
  equal((await rig.json("status")).pid, first.pid);
  first.kill("SIGINT");
  equal(await first.exited, 7);
  await eventually(async () => (await rig.json("status")).pid === second.pid);
  using client = await Peer.connect(rig.port);
  equal((await client.ask(get("/health"))).status, 200);
  equal(await second.stop(), 7);
});

Deno.test("run hands the terminal over, and Ctrl-C reaches the program once", async () => {
  await using box = new Sandbox();
  box.configure();
  const program = `import signal, sys, time
hits = []
signal.signal(signal.SIGINT, lambda *_: hits.append(1))
print("terminal", sys.stdin.isatty())
while not hits: time.sleep(0.01)
time.sleep(0.5)
print("interrupts", len(hits))`;
  const terminal = await openTerminal(box, [...box.command, "run", "--", "python3", box.write("program.py", program)]);
  await terminal.see(/terminal True/);
  await terminal.press("C-c");
  match(await terminal.see(/\[exit/), /interrupts 1\n\[exit 0\]/);
});
