import { ok } from "node:assert/strict";
import { pollUntil } from "../../lib/base/time.ts";

export const ROOT = decodeURIComponent(new URL("../..", import.meta.url).pathname).replace(/\/$/, "");
/** Without pyenv's shims, which add a third of a second to each start of Python. The tests use the system's. */
export const PATH = [
  ...Deno.env.get("PATH").split(":").filter((folder) => !/pyenv.*shims$/.test(folder)),
  "/usr/sbin",
  "/sbin",
].join(":");

const decoder = new TextDecoder();

function spawn([program, ...args], { env = {}, cwd = undefined, uid = undefined, input = undefined }) {
  const stdio = { stdin: input === undefined ? "null" : "piped", stdout: "piped", stderr: "piped" };
  return new Deno.Command(program, { args, env: { PATH, LANG: "C.UTF-8", ...env }, clearEnv: true, cwd, uid, ...stdio })
    .spawn();
}

/** Runs a program in a cleared environment, with a deadline. */
export async function exec(argv, options = {}) {
  const { input } = options;
  const child = spawn(argv, options);
  const timer = setTimeout(() => child.kill("SIGKILL"), 240_000);
  if (input !== undefined) new Blob([input]).stream().pipeTo(child.stdin).catch(() => {});
  const { code, stdout, stderr } = await child.output();
  clearTimeout(timer);
  return { code, stdout: decoder.decode(stdout), stderr: decoder.decode(stderr) };
}

/** Runs a program that must succeed, and gives its stdout. */
export async function must(argv, options = {}) {
  const { code, stdout, stderr } = await exec(argv, options);
  ok(code === 0, `${argv.join(" ")} exited with ${code}:\n${stdout}${stderr}`);
  return stdout;
}

/** Starts a program in the background. Disposing of it ends it by its process ID. */
export function background(argv, { stopWith = "SIGTERM", ...options } = {}) {
  const child = spawn(argv, options);
  const running = {
    pid: child.pid,
    output: "",
    ended: false,
    kill: (signal) => running.ended || child.kill(signal),
    exited: undefined,
    async stop() {
      running.kill(stopWith);
      return await running.exited;
    },
    [Symbol.asyncDispose]: () => running.stop(),
  };
  const reading = [child.stdout, child.stderr].map(async (stream) => {
    for await (const text of stream.pipeThrough(new TextDecoderStream())) {
      running.output = (running.output + text).slice(-4e6);
    }
  });
  running.exited = child.status.then(async ({ code }) => {
    running.ended = true;
    await Promise.race([Promise.all(reading), new Promise((resolve) => setTimeout(resolve, 200))]);
    return code;
  });
  return running;
}

/** Waits for a condition. The limit only keeps a broken test from hanging. */
export async function eventually(condition, describe = () => `never true: ${condition}`) {
  if (!await pollUntil(30_000, condition)) throw new Error(describe());
}

const reservations = [];

/** A free port from below the range that the kernel hands out, so that no outgoing connection can take it. */
export function freePort() {
  while (true) {
    const port = 10_000 + Math.floor(Math.random() * 22_000);
    try {
      Deno.listen({ hostname: "127.0.0.1", port }).close();
      // Held on another loopback address, so that no test running beside this one picks it too.
      if (Deno.build.os === "linux") reservations.push(Deno.listen({ hostname: "127.0.0.99", port }));
      return port;
    } catch { /* Taken. */ }
  }
}

export function isListening(port) {
  return Deno.connect({ hostname: "127.0.0.1", port }).then((conn) => (conn.close(), true), () => false);
}

export function openDescriptors(pid) {
  return [...Deno.readDirSync(`/proc/${pid}/fd`)].length;
}
