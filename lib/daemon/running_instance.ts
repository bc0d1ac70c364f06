import { CordonError, explain, ignore } from "../base/errors.ts";
import { FileChanges } from "../base/files.ts";
import type { Logger } from "../base/log.ts";
import { pollUntil, within } from "../base/time.ts";
import { VERSION } from "../base/version.ts";
import { type Instance, proxyUser } from "../config/instance.ts";
import { openProject, type Project } from "../project/project.ts";
import { knownFingerprints } from "../secrets/fingerprints.ts";
import { withKeyringAlternatives } from "../secrets/keyring/no_keyring.ts";
import { ANSWERS } from "../policy/asking/question.ts";
import { AdmittedRun } from "./admitted_run.ts";
import { ConfigWatch } from "./config_watch.ts";
import { type LiveStatus, liveStatus } from "./control.ts";
import { type ControlHandlers, ControlServer } from "./control_server.ts";
import { Daemon } from "./daemon.ts";
import { serveWatcher } from "./watch_feed.ts";
import { register } from "../project/registry.ts";

/** How long a run that ends waits for the requests of other runs, which take its proxy over. */
const HANDOVER_MS = 60_000;
const FIRST_REQUEST_MS = 1000;

export interface InstanceOptions {
  readonly log: Logger;
  readonly transient?: boolean;
  readonly signal?: AbortSignal;
}

/** A daemon that the `cordon` command can find, reload and stop. */
export class RunningInstance {
  readonly daemon: Daemon;
  readonly #instance: Instance;
  readonly #transient: boolean;
  readonly #started = new Date().toISOString();
  readonly #ended = Promise.withResolvers<void>();
  readonly #watch: ConfigWatch;
  readonly #portsFree = Promise.withResolvers<void>();
  /** By token. */
  readonly #runs = new Map<string, AdmittedRun>();
  /** The runs that use a transient instance, besides the one that started it. */
  #leases = 0;
  #stopsWhenUnused = false;
  #closed = false;
  #control: ControlServer | undefined;

  private constructor(instance: Instance, daemon: Daemon, transient: boolean) {
    this.daemon = daemon;
    this.#instance = instance;
    this.#transient = transient;
    this.#watch = new ConfigWatch(instance.configPath);
    const { questions } = daemon;
    const handlers: ControlHandlers = {
      commands: {
        status: ignore,
        reload: () => this.reload(),
        tokens: () => daemon.refreshTokens(),
        secrets: () => daemon.dropKeyringValues(),
        stop: () => this.stop(),
        outlive: () => this.#portsFree.promise,
      },
      queries: {
        pending: () => questions.list(),
        answer: (word, id = "") => questions.answer(id, ANSWERS.find((answer) => answer === word) ?? "no"),
        fingerprints: knownFingerprints,
        refused: (since, token) => questions.refusedHosts(Number(since), token),
        inbox: (token = "") => {
          const path = `${this.#control!.path}${crypto.randomUUID().slice(0, 7)}`;
          this.#run(token).openInbox(path);
          return { path };
        },
        serve: (token = "") => {
          this.#run(token).servePorts(`Basic ${btoa(`${proxyUser(instance.namespace)}:${token}`)}`);
          return {};
        },
      },
      status: () => this.#status(),
      admit: (token, name) => this.#admit(token, name),
      lease: () => this.#lease(),
      watch: (conn) => serveWatcher(conn, daemon),
    };
    try {
      this.#control = new ControlServer(instance.id, handlers);
      this.#register();
    } catch (error) {
      daemon.log.warn("status, stop and reload will not find this instance", { cause: explain(error) });
    }
  }

  static async start({ instance, config }: Project, options: InstanceOptions): Promise<RunningInstance> {
    const other = await liveStatus(instance);
    if (other) {
      const message = `Cordon is already running for this config, on port ${other.port} (pid ${other.pid})`;
      throw new CordonError(message, "Use `cordon reload` to apply changes, or `cordon stop`.");
    }
    const { log, signal, transient = false } = options;
    const daemon = await Daemon.start(config, { log, signal, tokens: instance }).catch((error) => {
      throw withKeyringAlternatives(error, config, instance);
    });
    return new RunningInstance(instance, daemon, transient);
  }

  /** Settles once it has stopped, and whoever asked for that has been told. */
  async stopped(): Promise<void> {
    await this.#ended.promise;
    await within(1000, this.#control?.answered() ?? Promise.resolve(), ignore);
  }

  /** Reads the config file again. If that throws, the old config is still in force. */
  async reload(): Promise<void> {
    const { daemon } = this;
    // Even a reload that fails is the user's word that it is worth trying again.
    daemon.snapshot.secrets.retry();
    try {
      await daemon.reload((await openProject(this.#instance)).config);
    } catch (error) {
      daemon.log.error("reload failed; the old config is still in force", { cause: explain(error) });
      throw error;
    }
    daemon.refreshTokens();
    const { routes, listeners } = daemon.snapshot.config;
    daemon.log.info("reloaded", { routes: routes.length, listeners: listeners.length });
  }

  /** For the run that started it and is ending. The requests of other runs get time to finish. */
  async handOver(): Promise<void> {
    if (this.#leases === 0) return await this.stop();
    await this.#stopAccepting();
    // A connection that has only just been accepted has no request yet that a stop would wait for.
    await pollUntil(FIRST_REQUEST_MS, () => this.daemon.connections === 0);
    await this.stop(HANDOVER_MS);
  }

  /** Stops once no run has a lease, and tells whether that is now. */
  stopWhenUnused(): boolean {
    this.#stopsWhenUnused = true;
    if (this.#leases === 0) this.stop();
    return this.#leases === 0;
  }

  async stop(drainMs?: number): Promise<void> {
    await Promise.all([this.#stopAccepting(), this.daemon.stop(drainMs)]);
    this.#ended.resolve();
  }

  /** Takes no more connections, and lets a successor start. Those in a sandbox wait for that one. */
  async #stopAccepting(): Promise<void> {
    this.#closed = true;
    // First, since a successor may take the socket's path as soon as the port is free.
    this.#control?.[Symbol.dispose]();
    for (const run of this.#runs.values()) run.closePorts();
    await this.daemon.closePorts();
    this.#portsFree.resolve();
  }

  #admit(token: string, name?: string): Disposable {
    const admission = new DisposableStack();
    const run = new AdmittedRun(this.daemon, token, name);
    this.#runs.set(token, run);
    admission.defer(() => {
      this.#runs.delete(token);
      // A stop ends every control connection, and must not revoke the requests that it waits for.
      if (!this.#closed) run[Symbol.dispose]();
    });
    return admission;
  }

  #run(token: string): AdmittedRun {
    const run = this.#runs.get(token);
    if (!run) throw new CordonError("the proxy does not know this run");
    return run;
  }

  #lease(): Disposable {
    const lease = new DisposableStack();
    this.#leases++;
    lease.defer(() => --this.#leases === 0 && this.#stopsWhenUnused && !this.#closed && this.stop());
    return lease;
  }

  #register(): void {
    using changes = new FileChanges();
    register(changes, this.#instance, this.daemon.snapshot.config.listen, this.#control?.path);
    changes.commit();
  }

  async #status(): Promise<LiveStatus> {
    const { snapshot: { config }, connections, tokens } = this.daemon;
    const lacking = new Set([...this.#runs.values()].flatMap((run) => run.lacks()));
    return {
      ...lacking.size > 0 && { runs_lack: [...lacking] },
      pid: Deno.pid,
      port: config.listen,
      version: VERSION,
      started: this.#started,
      routes: config.routes.length,
      listeners: config.listeners.length,
      connections,
      tokens_required: tokens.required,
      transient: this.#transient,
      stale: await this.#watch.differsFrom(config),
    };
  }
}
