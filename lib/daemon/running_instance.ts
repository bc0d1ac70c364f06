import { CordonError, explain, ignore } from "../base/errors.ts";
import { FileChanges } from "../base/files.ts";
import type { Logger } from "../base/log.ts";
import { within } from "../base/time.ts";
import { VERSION } from "../base/version.ts";
import type { Instance } from "../config/instance.ts";
import { openProject, type Project } from "../project/project.ts";
import { knownFingerprints } from "../secrets/fingerprints.ts";
import { withKeyringAlternatives } from "../secrets/keyring/no_keyring.ts";
import { ANSWERS } from "../policy/asking/question.ts";
import { ConfigWatch } from "./config_watch.ts";
import { type LiveStatus, liveStatus } from "./control.ts";
import { type ControlHandlers, ControlServer } from "./control_server.ts";
import { Daemon } from "./daemon.ts";
import { serveWatcher } from "./watch_feed.ts";
import { register } from "../project/registry.ts";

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
        outlive: () => this.#ended.promise,
      },
      queries: {
        pending: () => questions.list(),
        answer: (word, id = "") => questions.answer(id, ANSWERS.find((answer) => answer === word) ?? "no"),
        fingerprints: knownFingerprints,
        refused: (since, token) => questions.refusedHosts(Number(since), token),
      },
      status: () => this.#status(),
      admit: (value) => daemon.admitToken(value),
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

  async stop(): Promise<void> {
    // First, since a successor may take the socket's path as soon as the port is free.
    this.#control?.[Symbol.dispose]();
    await this.daemon.stop();
    this.#ended.resolve();
  }

  #register(): void {
    using changes = new FileChanges();
    register(changes, this.#instance, this.daemon.snapshot.config.listen, this.#control?.path);
    changes.commit();
  }

  async #status(): Promise<LiveStatus> {
    const { snapshot: { config }, connections, tokens } = this.daemon;
    return {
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
