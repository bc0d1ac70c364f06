// Starts a planned sandbox, and the relay in it. The program is never run in any other way.

import { CordonError, ignore } from "../../base/errors.ts";
import { originalFileLimit } from "../../base/file_limit.ts";
import { ifPresent, peekText } from "../../base/files.ts";
import { realPath } from "../../base/paths.ts";
import type { Attempt, Backend, Prepared, RunFolders } from "../backend.ts";
import { Bridge } from "./bridge.ts";
import { closeDescriptorsOnExec } from "../descriptors.ts";
import { KEPT_FOLDERS } from "../survey/home.ts";
import { bubblewrap } from "../linux/bubblewrap.ts";
import { seatbelt } from "../macos/seatbelt.ts";
import {
  controlSocket,
  messagesFrom,
  type Order,
  type Outcome,
  type Probe,
  sender,
  SIGNALS,
  type Start,
} from "../messages.ts";
import type { Plan } from "../plan/plan.ts";
import type { Program } from "./program.ts";
import { relayRuntime } from "./runtime.ts";

const BACKEND: Backend = Deno.build.os === "darwin" ? seatbelt : bubblewrap;

// A signal from the terminal would end bwrap, and so a program that meant to catch it. Until the sandbox stands, stderr
// goes to a file, from which a failure is explained; descriptor 8 keeps the real one.
const OUTER_SCRIPT = `trap '' ${SIGNALS.map((name) => name.slice(3)).join(" ")}
exec 8>&2 2>"$1" 9<"$2"; shift 2; cd /; exec "$@"`;
const INNER_SCRIPT = 'exec "$@" 2>&8 8>&- 9<&-';

export class Sandbox implements AsyncDisposable {
  readonly plan: Plan;
  readonly #prepared: Prepared;
  readonly #folders: RunFolders;
  readonly #cleanup: DisposableStack;
  readonly #decoys = new DisposableStack();
  readonly #probe: Probe;
  readonly #connected: Promise<Deno.Conn>;
  #process: Deno.ChildProcess;
  #send: ((message: Start | Order) => Promise<void>) | undefined;

  private constructor(plan: Plan, prepared: Prepared, folders: RunFolders, opened: DisposableStack) {
    [this.plan, this.#prepared, this.#folders] = [plan, prepared, folders];
    if (prepared.ownNetwork) opened.use(new Bridge(plan, folders.sockets, (dial) => this.order({ dial })));
    this.#probe = { ...layDecoys(opened.use(this.#decoys), folders), mounts: prepared.mounts };
    this.#connected = opened.use(Deno.listen({ transport: "unix", path: controlSocket(folders.sockets) })).accept();
    this.#connected.catch(ignore);
    closeDescriptorsOnExec();
    this.#process = spawn(prepared.attempts[0]!, plan, folders);
    this.#cleanup = opened.move();
  }

  /** Sets an empty sandbox going, without waiting for it. Starting the relay takes longer than all else together. */
  static async open(plan: Plan): Promise<Sandbox> {
    using opened = new DisposableStack();
    const folders = makeFolders(opened, plan);
    return new Sandbox(plan, await BACKEND.prepare(plan, folders), folders, opened);
  }

  /** What the program prints, if the plan has it captured. Read it once `run` has resolved. */
  get output(): Pick<Deno.ChildProcess, "stdout" | "stderr"> {
    return this.#process;
  }

  /** Rules that would lapse if their file were replaced from outside. */
  get replaceable(): Prepared["replaceable"] {
    return this.#prepared.replaceable;
  }

  /** Resolves once the probe has passed and the program is being started. Gives what it must do without, if anything. */
  async run(program: Program): Promise<string | undefined> {
    await this.#prepared.finish?.();
    const { conn, attempt: { transparentPorts, caution } } = await this.#standing();
    this.#send = sender(conn);
    await this.#send({ ...startFor(this.plan, this.#prepared, program), probe: this.#probe, transparentPorts });
    const { value = { failure: "the relay ended early" } } = await messagesFrom<Outcome>(conn).next();
    this.#decoys.dispose();
    if (value.failure === undefined) return caution;
    throw new CordonError(`the sandbox is not sound, so nothing was run: ${value.failure}`, "Run `cordon doctor`.");
  }

  /** The program's exit code. On Linux, all that it started ends with it. */
  async exited(): Promise<number> {
    return (await this.#process.status).code;
  }

  order(order: Order): void {
    this.#send?.(order).catch(ignore);
  }

  kill(): void {
    try {
      this.#process.kill("SIGKILL");
    } catch { /* It has already ended. */ }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    // Killed while it is still setting up, bwrap can leave a child behind.
    const conn = await Promise.race([this.#connected.catch(ignore), this.#process.status.then(ignore)]);
    this.kill();
    await this.#process.status;
    if (!this.#cleanup.disposed) this.#cleanup.use(conn ?? undefined);
    this.#cleanup.dispose();
  }

  /** Waits for the relay, going on to the next attempt whenever one fails. */
  async #standing(): Promise<{ conn: Deno.Conn; attempt: Attempt }> {
    for (const [index, attempt] of this.#prepared.attempts.entries()) {
      if (index > 0) this.#process = spawn(attempt, this.plan, this.#folders);
      const conn = await Promise.race([this.#connected, this.#process.status.then(ignore)]);
      if (conn) return { conn, attempt };
    }
    const complaint = peekText(`${this.#folders.scratch}/stderr`).trim() || "the relay ended early";
    throw new CordonError(`the sandbox did not start: ${complaint}`, BACKEND.fixFor(complaint));
  }
}

function makeFolders(opened: DisposableStack, { places: { state } }: Plan): RunFolders {
  for (const name of ["home", "runtime"]) Deno.mkdirSync(`${state}/${name}`, { recursive: true, mode: 0o700 });
  // In /tmp, since a socket's path must be short.
  const scratch = realPath(Deno.makeTempDirSync({ dir: "/tmp", prefix: "cordon-run-" }));
  opened.defer(() => {
    try {
      Deno.removeSync(scratch, { recursive: true });
    } catch { /* On macOS it holds the program's temporary files, which it may have made undeletable. */ }
  });
  Deno.mkdirSync(`${scratch}/sockets`);
  return { scratch, sockets: `${scratch}/sockets` };
}

/** The program's variables go over the control socket, so neither bwrap nor the relay has them or obeys them. */
function spawn({ argv, input = "/dev/null" }: Attempt, plan: Plan, folders: RunFolders): Deno.ChildProcess {
  const relay = ["/bin/sh", "-c", INNER_SCRIPT, "sh", ...relayRuntime().argv, folders.sockets];
  const cache = `${plan.places.state}/runtime`;
  return new Deno.Command("/bin/sh", {
    args: ["-c", OUTER_SCRIPT, "sh", `${folders.scratch}/stderr`, input, ...argv, ...relay],
    env: {
      HOME: cache,
      DENO_DIR: cache,
      DENO_NO_UPDATE_CHECK: "1",
      DENO_NO_PACKAGE_JSON: "1",
      CORDON_HELD_OPEN_FILES: `${originalFileLimit() ?? ""}`,
    },
    clearEnv: true,
    ...plan.captured
      ? { stdin: "null", stdout: "piped", stderr: "piped", detached: true }
      : { stdin: "inherit", stdout: "inherit", stderr: "inherit" },
  }).spawn();
}

function layDecoys(decoys: DisposableStack, { scratch, sockets }: RunFolders): Omit<Probe, "mounts"> {
  const [file, socket, readOnly] = [`${scratch}/decoy`, `${scratch}/decoy.sock`, `${sockets}/decoy`];
  for (const path of [file, readOnly]) Deno.writeTextFileSync(path, "");
  const tcp = decoys.use(Deno.listen({ hostname: "127.0.0.1", port: 0 }));
  decoys.use(Deno.listen({ transport: "unix", path: socket }));
  const pidNamespace = ifPresent(() => Deno.readLinkSync("/proc/self/ns/pid"));
  return { file, socket, readOnly, port: tcp.addr.port, pid: Deno.pid, pidNamespace };
}

function startFor(plan: Plan, { home, links, env, ownNetwork }: Prepared, program: Program): Omit<Start, "probe"> {
  const kept = `${plan.places.state}/home`;
  const under = (folder: string, files: Readonly<Record<string, string>>): Record<string, string> =>
    Object.fromEntries(Object.entries(files).map(([name, text]) => [`${folder}/${name}`, text]));
  return {
    argv: program.argv,
    cwd: plan.places.cwd,
    env: { ...program.env, ...env },
    folders: Object.keys(KEPT_FOLDERS).map((name) => `${kept}/${name}`),
    links,
    files: under(home, program.homeFiles),
    seeds: under(kept, program.seeds),
    ports: ownNetwork ? plan.ports.map(({ port }) => port) : [],
  };
}
