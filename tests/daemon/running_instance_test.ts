import { deepEqual, equal, match, ok } from "node:assert/strict";
import { sha256 } from "../../lib/base/bytes.ts";
import { eventually, freePort, isListening } from "../support/programs.ts";
import { get, KEY, reply, Rig } from "../support/proxy.ts";
import { Sandbox } from "../support/sandbox.ts";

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
