import { deepEqual, equal, match, ok, throws } from "node:assert/strict";
import { requireDeno } from "../../lib/base/deno_version.ts";
import { raiseFileLimit } from "../../lib/base/file_limit.ts";
import { HELD_VARIABLES } from "../../lib/base/held_variables.ts";
import { RUNTIME_FLAGS } from "../../lib/base/runtime_flags.ts";
import { background, eventually, ROOT } from "../support/programs.ts";
import { DENO_DIR, EXECUTABLE, FROM_SOURCE, Sandbox } from "../support/sandbox.ts";

const LAUNCHER = `${ROOT}/scripts/cordon.sh`;

/** The built executable if there is one, and otherwise a link to the checkout's launcher. */
function launcherIn(box) {
  if (EXECUTABLE) return [EXECUTABLE];
  Deno.symlinkSync(Deno.execPath(), `${box.bin}/deno`);
  Deno.symlinkSync(LAUNCHER, `${box.bin}/cordon`);
  return [`${box.bin}/cordon`];
}

/** Starts a program in a network of its own, where a debugger would be in nobody's way. */
async function apart(box, argv, ready, env = {}) {
  const inside = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh", ...argv];
  const program = box.cleanup.use(background(inside, box.options({ env })));
  await eventually(() => ready.test(program.output), () => program.output);
  const hasDebugger = () => / 0100007F:240D 00000000:0000 0A /.test(box.read(`/proc/${program.pid}/net/tcp`));
  return { program, hasDebugger };
}

/**
 * Runs `send` once Deno would heed SIGUSR1, which takes it a while, and returns once it would have opened a debugger. A
 * bare Deno that is started and signalled later shows both moments.
 */
async function besideBareDeno(box, send) {
  const idle = [Deno.execPath(), "run", box.write("idle.js", "console.log('up'); setInterval(() => {}, 1000)")];
  const { program, hasDebugger } = await apart(box, idle, /up/);
  const caught = () => BigInt(`0x${/^SigCgt:\s*(\w+)/m.exec(box.read(`/proc/${program.pid}/status`))[1]}`);
  await eventually(() => (caught() & 1n << 9n) !== 0n);
  await send();
  program.kill("SIGUSR1");
  await eventually(hasDebugger);
}

/** A script that does something to its own process, and then is `cordon`. */
const cordonAfter = (box, code) => [
  ...FROM_SOURCE.slice(0, -1),
  `--config=${ROOT}/deno.json`,
  box.write("prepared.js", `${code};\nawait import(${JSON.stringify(`${ROOT}/main.ts`)});`),
];

Deno.test("SIGUSR1 opens a debugger in a bare Deno, and neither that nor an end in `start`", async () => {
  await using box = new Sandbox();
  box.configure();
  const { program, hasDebugger } = await apart(box, [...box.command, "start"], /listening/);
  await besideBareDeno(box, async () => {
    program.kill("SIGUSR1");
    program.kill("SIGHUP");
    await eventually(() => /reload/.test(program.output));
  });
  deepEqual([hasDebugger(), /Debugger/.test(program.output), await program.stop()], [false, false, 0]);
});

Deno.test("run passes each SIGUSR1 to its program, and opens no debugger", async () => {
  await using box = new Sandbox();
  box.configure();
  const script = 'trap "echo got" USR1; echo up; while :; do sleep 0.1; done';
  const { program, hasDebugger } = await apart(box, [...box.command, "run", "--", "sh", "-c", script], /up/);
  await besideBareDeno(box, async () => {
    for (const expected of ["up\ngot\n", "up\ngot\ngot\n"]) {
      program.kill("SIGUSR1");
      await eventually(() => program.output.endsWith(expected), () => program.output);
    }
  });
  ok(!hasDebugger() && !/Debugger/.test(program.output));
});

Deno.test("under a bare `deno run`, the debugger of NODE_OPTIONS is closed, and a module is warned of", async () => {
  await using box = new Sandbox();
  box.configure();
  const env = { NODE_OPTIONS: `--inspect -r ${box.write("hook.cjs", "")}`, DENO_DIR };
  const script = 'echo "[$NODE_OPTIONS]"; exec sleep 100';
  const { program, hasDebugger } = await apart(box, [...FROM_SOURCE, "run", "--", "sh", "-c", script], /\]\n/, env);
  ok(!hasDebugger());
  ok(program.output.includes(` ${env.NODE_OPTIONS}]`), program.output);
  match(program.output, /load a module into Cordon.*scripts\/cordon\.sh/);
});

Deno.test("the user's runtime options reach the program, even through a nested run, and never act on Cordon", async () => {
  await using box = new Sandbox();
  box.configure();
  const cordon = launcherIn(box);
  const env = {
    NODE_OPTIONS: `--inspect-brk -r dotenv/config --title="it's $x"`,
    NODE_TLS_REJECT_UNAUTHORIZED: "0",
    SSLKEYLOGFILE: box.path("keys.log"),
    DENO_V8_FLAGS: "--no-such-flag",
    OTEL_DENO: "no-such-value",
  };
  deepEqual(Object.keys(env), HELD_VARIABLES);
  const nested = [...cordon, "run", "--", ...cordon, "run", "--", "env"];
  const { code, stdout, stderr } = await box.exec(nested, { env });
  deepEqual([code, stderr, box.exists("keys.log")], [0, "", false]);
  const given = Object.fromEntries(stdout.split("\n").map((line) => line.split(/=(.*)/, 2)));
  given.NODE_OPTIONS = given.NODE_OPTIONS.replace(/^--require=\S+ /, "");
  deepEqual(HELD_VARIABLES.map((name) => given[name]), Object.values(env));
  ok(!stdout.includes("CORDON_HELD"));
  ok(box.read(LAUNCHER).includes(`deno run ${RUNTIME_FLAGS.join(" ")} `));
});

Deno.test("Cordon raises its open-file limit, and run's program gets the original", async () => {
  await using box = new Sandbox();
  box.configure();
  // Cordon's own limit is low for the moment in which it starts the program.
  const raised = "for _ in $(seq 100); do grep 'open files *4096' /proc/$PPID/limits && break; sleep 0.05; done";
  const report = ["run", "--", "sh", "-c", `ulimit -Sn; ${raised}`];
  // As the compile runtime leaves it. `deno run` would have raised it already.
  const lowered = `new Deno.Command("prlimit", { args: ["--nofile=256:4096", "--pid", Deno.pid] }).outputSync()`;
  for (const cordon of [["prlimit", "--nofile=256:4096", ...launcherIn(box)], cordonAfter(box, lowered)]) {
    match(await box.must([...cordon, ...report], { env: { DENO_DIR } }), /^256\nMax open files +4096 +4096 /);
  }
});

Deno.test("where the system claims no limit and yet has one, as macOS does, the limit is raised to below it", () => {
  let soft = 256;
  raiseFileLimit({ read: () => ({ soft, hard: 2 ** 63 }), setSoft: (value) => value <= 10240 && !!(soft = value) });
  equal(soft, 8192);
});

Deno.test("an old Deno is refused by name", async () => {
  for (const version of ["2.9.0", "2.10.1", "3.0.0-rc.1"]) requireDeno(version);
  for (const version of ["2.8.9", "1.46.3"]) throws(() => requireDeno(version), /needs Deno 2\.9 or later/);
  await using box = new Sandbox();
  const old = cordonAfter(box, `Object.defineProperty(Deno, "version", { value: { deno: "2.4.1" } })`);
  const { code, stderr } = await box.exec([...old, "--version"], { env: { DENO_DIR } });
  equal(code, 1);
  match(stderr, /^error: Cordon needs Deno 2\.9 or later, and this is Deno 2\.4\.1\. Run `deno upgrade`/);
});
