// Starts a planned sandbox, and the relay in it. The program is never run in any other way.

import { CordonError, ignore } from "../base/errors.ts";
import { originalFileLimit } from "../base/file_limit.ts";
import { ifPresent } from "../base/files.ts";
import { realPath } from "../base/paths.ts";
import type { Attempt, Backend, Prepared, RunFolders } from "./backend.ts";
import { Bridge } from "./bridge.ts";
import { closeDescriptorsOnExec } from "./descriptors.ts";
import { KEPT_FOLDERS } from "./home.ts";
import { bubblewrap } from "./linux/bubblewrap.ts";
import { seatbelt } from "./macos/seatbelt.ts";
import {
  controlSocket,
  messagesFrom,
  type Order,
  type Outcome,
  type Probe,
  sender,
  SIGNALS,
  type Start,
} from "./messages.ts";
import { smallText } from "./paths.ts";
import type { Plan, Rule } from "./plan.ts";
import { relayRuntime } from "./runtime.ts";

const BACKEND: Backend = Deno.build.os === "darwin" ? seatbelt : bubblewrap;

// A signal from the terminal would end bwrap, and so a program that meant to catch it. Until the sandbox stands, stderr
// goes to a file, from which a failure is explained; descriptor 8 keeps the real one.
const OUTER_SCRIPT = `trap '' ${SIGNALS.map((name) => name.slice(3)).join(" ")}
exec 8>&2 2>"$1" 9<"$2"; shift 2; cd /; exec "$@"`;
const INNER_SCRIPT = 'exec "$@" 2>&8 8>&- 9<&-';

export class Sandbox implements AsyncDisposable {
  fragile: readonly Rule[] = [];

  readonly #cleanup = new AsyncDisposableStack();
  #process: Deno.ChildProcess | undefined;
  #send: ((message: Start | Order) => Promise<void>) | undefined;

  /** Resolves once the probe has passed and the program is being started. `warn` is told what it must do without. */
  static async start(plan: Plan, argv: readonly string[], warn: (caution: string) => void): Promise<Sandbox> {
    const sandbox = new Sandbox();
    try {
      await sandbox.#start(plan, argv, warn);
      return sandbox;
    } catch (error) {
      await sandbox[Symbol.asyncDispose]();
      throw error;
    }
  }

  /** The program's exit code. On Linux, all that it started ends with it. */
  async exited(): Promise<number> {
    return (await this.#process!.status).code;
  }

  order(order: Order): void {
    this.#send?.(order).catch(ignore);
  }

  kill(): void {
    try {
      this.#process?.kill("SIGKILL");
    } catch { /* It has already ended. */ }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.kill();
    await this.#process?.status;
    await this.#cleanup.disposeAsync();
  }

  async #start(plan: Plan, argv: readonly string[], warn: (caution: string) => void): Promise<void> {
    const folders = this.#makeFolders(plan);
    const prepared = await BACKEND.prepare(plan, folders);
    this.fragile = prepared.fragile;
    if (prepared.ownNetwork) this.#cleanup.use(new Bridge(plan, folders.sockets, (dial) => this.order({ dial })));

    using control = Deno.listen({ transport: "unix", path: controlSocket(folders.sockets) });
    using decoys = new DisposableStack();
    const probe = { ...layDecoys(decoys, folders), mounts: prepared.mounts };
    const connected = control.accept();
    connected.catch(ignore);
    closeDescriptorsOnExec();

    for (const attempt of prepared.attempts) {
      this.#process = spawn(attempt, plan, folders);
      const conn = await Promise.race([connected, this.#process.status.then(ignore)]);
      if (!conn) continue;
      if (attempt.caution) warn(attempt.caution);
      return await this.#begin(this.#cleanup.use(conn), {
        ...startFor(plan, prepared),
        argv,
        probe,
        transparentPorts: attempt.transparentPorts,
      });
    }
    const complaint = smallText(`${folders.scratch}/stderr`).trim() || "the relay ended early";
    throw new CordonError(`the sandbox did not start: ${complaint}`, BACKEND.fixFor(complaint));
  }

  async #begin(conn: Deno.Conn, start: Start): Promise<void> {
    this.#send = sender(conn);
    await this.#send(start);
    const { value = { failure: "the relay ended early" } } = await messagesFrom<Outcome>(conn).next();
    if (value.failure === undefined) return;
    throw new CordonError(`the sandbox is not sound, so nothing was run: ${value.failure}`, "Run `cordon doctor`.");
  }

  #makeFolders({ places: { state } }: Plan): RunFolders {
    for (const name of ["home", "runtime"]) Deno.mkdirSync(`${state}/${name}`, { recursive: true, mode: 0o700 });
    // In /tmp, since a socket's path must be short.
    const scratch = realPath(Deno.makeTempDirSync({ dir: "/tmp", prefix: "cordon-run-" }));
    this.#cleanup.defer(() => Deno.remove(scratch, { recursive: true }).catch(ignore));
    Deno.mkdirSync(`${scratch}/sockets`);
    return { scratch, sockets: `${scratch}/sockets` };
  }
}

/** The program's variables go over the control socket, so neither bwrap nor the relay has them or obeys them. */
function spawn({ argv, input = "/dev/null" }: Attempt, { places }: Plan, folders: RunFolders): Deno.ChildProcess {
  const relay = ["/bin/sh", "-c", INNER_SCRIPT, "sh", ...relayRuntime().argv, folders.sockets];
  const cache = `${places.state}/runtime`;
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
    stdin: "inherit",
    stdout: "inherit",
    stderr: "inherit",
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

function startFor(plan: Plan, { home, links, env, ownNetwork }: Prepared): Omit<Start, "argv" | "probe"> {
  const kept = `${plan.places.state}/home`;
  const under = (folder: string, files: Readonly<Record<string, string>>): Record<string, string> =>
    Object.fromEntries(Object.entries(files).map(([name, text]) => [`${folder}/${name}`, text]));
  return {
    cwd: plan.places.cwd,
    env: { ...plan.env, ...env },
    folders: Object.keys(KEPT_FOLDERS).map((name) => `${kept}/${name}`),
    links,
    files: under(home, plan.homeFiles),
    seeds: under(kept, plan.seeds),
    ports: ownNetwork ? plan.ports.map(({ port }) => port) : [],
  };
}
