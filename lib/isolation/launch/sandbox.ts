// Starts a planned sandbox, and the relay in it. The program is never run in any other way.

import { CordonError, ignore } from "../../base/errors.ts";
import { originalFileLimit } from "../../base/file_limit.ts";
import { ifPresent, peekText } from "../../base/files.ts";
import { dirname, realPath } from "../../base/paths.ts";
import type { SandboxPort } from "../../daemon/control.ts";
import { closeParcel, Inbox, type Parcel } from "../../net/descriptor_passing.ts";
import { LOOPBACKS } from "../../net/listen.ts";
import type { Attempt, Backend, Prepared, RunFolders } from "../backend.ts";
import { closeDescriptorsOnExec } from "../descriptors.ts";
import { KEPT_FOLDERS } from "../survey/home.ts";
import { bubblewrap } from "../linux/bubblewrap.ts";
import { seatbelt } from "../macos/seatbelt.ts";
import {
  type Address,
  controlSocket,
  inboxSocket,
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
import { WRAPPERS } from "./git_config.ts";
import type { PublishedPort } from "./published_ports.ts";
import { removeTree, RunFolder } from "./run_folder.ts";
import { relayRuntime } from "./runtime.ts";
import { clearSandboxFolder, sandboxFolders } from "./stray_work.ts";

const BACKEND: Backend = Deno.build.os === "darwin" ? seatbelt : bubblewrap;

// A signal from the terminal would end bwrap, and so a program that meant to catch it. Until the sandbox stands, stderr
// goes to a file, from which a failure is explained; descriptor 8 keeps the real one.
const OUTER_SCRIPT = `trap '' ${SIGNALS.map((name) => name.slice(3)).join(" ")}
exec 8>&2 2>"$1" 9<"$2"; shift 2; cd /; exec "$@"`;
const INNER_SCRIPT = 'exec "$@" 2>&8 8>&- 9<&-';

interface Parts {
  readonly prepared: Prepared;
  readonly folders: RunFolders;
  readonly published: readonly PublishedPort[];
  readonly strayWork: readonly string[];
}

/** Whoever accepts the connections to Cordon's ports inside. */
export interface PortServer {
  servePorts(ports: Parcel<SandboxPort>): Promise<void>;
}

export class Sandbox implements AsyncDisposable {
  readonly plan: Plan;
  /** Once it is disposed: where the work that the program left in its home folder now is. */
  readonly strayWork: readonly string[];
  readonly #prepared: Prepared;
  readonly #folders: RunFolders;
  readonly #cleanup: DisposableStack;
  /** What is needed only until the program starts. */
  readonly #starting = new DisposableStack();
  readonly #published: readonly PublishedPort[];
  readonly #inbox: Inbox | undefined;
  readonly #probe: Probe;
  readonly #connected: Promise<Deno.Conn>;
  #process: Deno.ChildProcess;
  #send: ((message: Start | Order) => Promise<void>) | undefined;

  private constructor(plan: Plan, { prepared, folders, published, strayWork }: Parts, opened: DisposableStack) {
    this.strayWork = strayWork;
    [this.plan, this.#prepared, this.#folders, this.#published] = [plan, prepared, folders, published];
    const starting = opened.use(this.#starting);
    // A folder in /tmp that is gone by the time the program starts cannot be left behind by a kill.
    if (prepared.ownNetwork) starting.defer(() => removeTree(folders.temporary));
    if (prepared.ownNetwork && plan.ports.length > 0) {
      this.#inbox = starting.use(new Inbox(inboxSocket(folders.sockets)));
    }
    this.#probe = { ...layDecoys(starting, folders), mounts: prepared.mounts };
    this.#connected = starting.use(Deno.listen({ transport: "unix", path: controlSocket(folders.sockets) })).accept();
    this.#connected.catch(ignore);
    closeDescriptorsOnExec();
    this.#process = this.#spawn(prepared.attempts[0]!);
    this.#cleanup = opened.move();
  }

  /** Sets an empty sandbox going, without waiting for it. Starting the relay takes longer than all else together. */
  static async open(plan: Plan): Promise<Sandbox> {
    using opened = new DisposableStack();
    const scratch = opened.use(await RunFolder.create(sandboxFolders(plan.places))).path;
    const strayWork: string[] = [];
    opened.defer(() => void strayWork.push(...clearSandboxFolder(scratch, plan.places)));
    const folders = makeFolders(scratch, plan);
    const prepared = await BACKEND.prepare(plan, folders);
    const published: PublishedPort[] = [];
    for (const port of prepared.ownNetwork ? plan.publish : []) {
      published.push(opened.use(new (await import("./published_ports.ts")).PublishedPort(port)));
    }
    return new Sandbox(plan, { prepared, folders, published, strayWork }, opened);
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
  async run(program: Program, server?: PortServer): Promise<string | undefined> {
    await this.#prepared.finish?.();
    const { conn, attempt: { transparentPorts, caution } } = await this.#standing();
    const send = sender<Start | Order>(conn);
    await send({ ...startFor(this.plan, this.#prepared, program), probe: this.#probe, transparentPorts });
    const { value = { failure: "the relay ended early" } } = await messagesFrom<Outcome>(conn).next();
    if (value.failure !== undefined) {
      throw new CordonError(`the sandbox is not sound, so nothing was run: ${value.failure}`, "Run `cordon doctor`.");
    }
    const sockets = this.#cleanup.adopt(this.#inbox?.receive<Address>() ?? [], closeParcel);
    const ours = sockets.filter(([{ hostname }]) => LOOPBACKS.includes(hostname))
      .map(([{ port }, socket]) => [this.plan.ports.find((own) => own.port === port)!, socket] as const);
    if (ours.length > 0) await server?.servePorts(ours);
    this.#starting.dispose();
    await send({ go: true });
    this.#send = send;
    for (const published of this.#published) {
      const callback = callbackFor(published.port, this.plan);
      const [, socket] = sockets.find(([{ hostname }]) => hostname === callback.hostname)!;
      published.open(socket, callback.port, () => this.order({ dial: published.port, callback }));
    }
    return caution;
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

  /** The program's variables go over the control socket, so neither bwrap nor the relay has them or obeys them. */
  #spawn({ argv, input = "/dev/null" }: Attempt): Deno.ChildProcess {
    const [folders, { cache }] = [this.#folders, this.#prepared];
    const relay = ["/bin/sh", "-c", INNER_SCRIPT, "sh", ...relayRuntime().argv, folders.sockets];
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
      ...this.plan.captured
        ? { stdin: "null", stdout: "piped", stderr: "piped", detached: true }
        : { stdin: "inherit", stdout: "inherit", stderr: "inherit" },
    }).spawn();
  }

  /** Waits for the relay, going on to the next attempt whenever one fails. */
  async #standing(): Promise<{ conn: Deno.Conn; attempt: Attempt }> {
    for (const [index, attempt] of this.#prepared.attempts.entries()) {
      if (index > 0) this.#process = this.#spawn(attempt);
      const conn = await Promise.race([this.#connected, this.#process.status.then(ignore)]);
      if (conn) return { conn, attempt };
    }
    const complaint = peekText(`${this.#folders.scratch}/stderr`).trim() || "the relay ended early";
    throw new CordonError(`the sandbox did not start: ${complaint}`, BACKEND.fixFor(complaint));
  }
}

function makeFolders(scratch: string, { places: { state }, rules }: Plan): RunFolders {
  for (const { path, source = path, access } of rules) {
    if (access === "write" && dirname(source) === state) Deno.mkdirSync(source, { recursive: true, mode: 0o700 });
  }
  const temporary = realPath(Deno.makeTempDirSync({ dir: "/tmp", prefix: "cordon-run-" }));
  Deno.symlinkSync(temporary, `${scratch}/tmp`);
  Deno.mkdirSync(`${temporary}/sockets`);
  return { scratch, temporary, sockets: `${temporary}/sockets` };
}

/** Where the relay dials back for a published port. The program cannot want the proxy's port on any address. */
function callbackFor(published: number, { ports }: Plan): Address {
  return { hostname: `127.78.${published >> 8}.${published & 0xff}`, port: ports[0]!.port };
}

function layDecoys(decoys: DisposableStack, { scratch, temporary, sockets }: RunFolders): Omit<Probe, "mounts"> {
  const [file, socket, readOnly] = [`${scratch}/decoy`, `${temporary}/decoy.sock`, `${sockets}/decoy`];
  for (const path of [file, readOnly]) Deno.writeTextFileSync(path, "");
  const tcp = decoys.use(Deno.listen({ hostname: "127.0.0.1", port: 0 }));
  decoys.use(Deno.listen({ transport: "unix", path: socket }));
  const pidNamespace = ifPresent(() => Deno.readLinkSync("/proc/self/ns/pid"));
  return { file, socket, readOnly, port: tcp.addr.port, pid: Deno.pid, pidNamespace };
}

function startFor(
  plan: Plan,
  { home, homeFiles, links, env, ownNetwork }: Prepared,
  program: Program,
): Omit<Start, "probe"> {
  const kept = `${plan.places.state}/home`;
  const under = (folder: string, files: Readonly<Record<string, string>>): Record<string, string> =>
    Object.fromEntries(Object.entries(files).map(([name, text]) => [`${folder}/${name}`, text]));
  const [path, hasWrapper] = [
    program.env.PATH,
    Object.keys(program.homeFiles).some((name) => name.startsWith(WRAPPERS)),
  ];
  const own = plan.ports.flatMap(({ port }) => LOOPBACKS.map((hostname) => ({ hostname, port })));
  return {
    argv: program.argv,
    cwd: plan.places.cwd,
    env: { ...program.env, ...env, ...path && hasWrapper && { PATH: `${home}/${WRAPPERS}:${path}` } },
    folders: Object.keys(KEPT_FOLDERS).map((name) => `${kept}/${name}`),
    links: [...links, ...plan.homeLinks ?? []],
    files: under(home, { ...homeFiles, ...program.homeFiles }),
    seeds: under(kept, program.seeds),
    listen: ownNetwork ? [...own, ...plan.publish.map((port) => callbackFor(port, plan))] : [],
  };
}
