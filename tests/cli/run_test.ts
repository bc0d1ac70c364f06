import { deepEqual, equal, match, ok } from "node:assert/strict";
import { Peer } from "../support/peer.ts";
import { eventually, isListening } from "../support/programs.ts";
import { get, KEY, Rig } from "../support/proxy.ts";
import { Sandbox } from "../support/sandbox.ts";
import { openTerminal } from "../support/terminal.ts";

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

Deno.test("under nohup, neither run nor its program ends at a hang-up", async () => {
  await using box = new Sandbox();
  box.configure();
  // Only a Cordon that has outlived the hang-up can pass the second signal on.
  const program = 'trap "echo alive; exit" USR2; kill -HUP $PPID $$; kill -USR2 $PPID; ' +
    "for _ in $(seq 600); do sleep 0.05; done";
  equal(await box.must(["nohup", ...box.command, "run", "--", "sh", "-c", program]), "alive\n");
  equal((await box.cordon(["run", "--", "sh", "-c", program])).code, 129);
});

Deno.test("run hands the terminal over, and Ctrl-C reaches the program once", async () => {
  await using box = new Sandbox();
  box.configure();
  const program = `import os, signal, sys, time
hits = []
signal.signal(signal.SIGINT, lambda *_: hits.append(1))
print("terminal", sys.stdin.isatty())
while not hits: time.sleep(0.01)
# Cordon passes signals on in order, so a second SIGINT would come before this one.
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR2])
os.kill(os.getppid(), signal.SIGUSR2)
signal.sigwait([signal.SIGUSR2])
print("interrupts", len(hits))`;
  const terminal = await openTerminal(box, [...box.command, "run", "--", "python3", box.write("program.py", program)]);
  await terminal.see(/terminal True/);
  await terminal.press("C-c");
  match(await terminal.see(/\[exit/), /interrupts 1\n\[exit 0\]/);
});

Deno.test("run keeps a name that equals a short secret, and names every variable that it takes away", async () => {
  await using rig = await Rig.create();
  const route = (name) => rig.route({ name, auth: { type: "bearer", secret: { source: "env", name } } });
  rig.configure({ routes: [route("SHORT"), { ...route("LONG"), match: { host: "api.test" } }] });
  const kept = {
    PGUSER: "postgres",
    PGDATABASE: "postgres",
    DOCS: "/postgres/docs",
    OWN_KEY: "dummy-replaced-by-cordon",
  };
  const lost = {
    PGPASSWORD: "postgres",
    DB_URL: "postgres://me:postgres@db/app",
    DSN: "host=db Password=postgres",
    HEADER: `Bearer ${KEY}`,
    MY_NAME: KEY,
    OP_MODE: "fast",
  };
  const env = { SHORT: "postgres", LONG: `${KEY}\n`, OP_SESSION_me: "session", ...kept, ...lost };
  const { stdout, stderr } = await rig.cordon("run -- env", { env });
  const given = Object.fromEntries(stdout.split("\n").map((line) => line.split(/=(.*)/, 2)));
  deepEqual(Object.keys(env).filter((name) => name in given), Object.keys(kept));
  deepEqual(stderr.match(/(?<=does not get )\w+/g).sort(), Object.keys(lost).sort());
  ok(!stderr.includes(KEY));
  equal(await rig.ok("run -- env OP_MODE=fast printenv OP_MODE", { env }), "fast\n");
});
