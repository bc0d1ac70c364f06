import { refreshesEnded } from "../auth/tokens/grant_lock.ts";
import { utf8 } from "../base/bytes.ts";
import { explain, ignore, messageOf } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import { every, pollUntil, sleep } from "../base/time.ts";
import type { Config } from "../config/types/config.ts";
import { Client } from "../net/client.ts";
import { releaseFreeMemory } from "../net/libc.ts";
import { Wire } from "../net/wire.ts";
import { Questions } from "../policy/asking/questions.ts";
import { verdictOn } from "../policy/asking/review.ts";
import { RateLimiter } from "../policy/rate_limit.ts";
import { Tokens, type TokenSource } from "../policy/tokens.ts";
import type { DatabaseContext } from "../postgres/context.ts";
import type { ProxyContext } from "../proxy/context.ts";
import { serveHttp } from "../proxy/http1/connection.ts";
import { serveLocalService } from "../proxy/local_service.ts";
import type { TrafficListeners } from "../audit/traffic.ts";
import type { SandboxPort } from "./control.ts";
import { affordableClients, LIMITS, type Limits } from "./limits.ts";
import { Ports } from "./ports.ts";
import { buildSnapshot, type DaemonSnapshot } from "./snapshot.ts";

const SWEEP_MS = 500;
const TRIM_MS = 10_000;
// Connections over the limit are kept only to be answered; when there are this many, they get a moment more.
const MAX_OVER_LIMIT = 256;
const CROWD_MS = 100;

export interface DaemonOptions {
  readonly log: Logger;
  /** Without it, no token is ever asked for. */
  readonly tokens?: TokenSource;
  readonly limits?: Partial<Limits>;
  /** Gives up a start that is still checking secrets. */
  readonly signal?: AbortSignal;
}

/** A running proxy and its listeners. */
export class Daemon implements ProxyContext, DatabaseContext, AsyncDisposable {
  readonly log: Logger;
  readonly limits: Limits;
  readonly tokens: Tokens;
  readonly questions: Questions;
  readonly rateLimiter: RateLimiter = new RateLimiter();
  readonly traffic: TrafficListeners = new Set();
  readonly sessions: DatabaseContext["sessions"] = new Map();
  stopping = false;

  readonly #clients = new Set<Client>();
  readonly #overLimit = new Set<Client>();
  readonly #timers = new DisposableStack();
  readonly #stop = new AbortController();
  readonly #ports = new Ports({
    accepted: (conn, port) =>
      this.accept(conn, { port, role: this.snapshot.databases.has(port) ? "listener" : "proxy" }),
    failed: (error) => this.#acceptFailed(error),
  });
  #snapshot: DaemonSnapshot | undefined;
  #loading: Promise<unknown> = Promise.resolve();
  #stopped: Promise<void> | undefined;
  #tokenFault: string | undefined;
  #acceptWarnedAt = -Infinity;

  private constructor({ log, tokens, limits }: DaemonOptions) {
    this.log = log;
    this.tokens = new Tokens(tokens);
    this.limits = { ...LIMITS, ...limits };
    this.questions = new Questions(this.limits);
  }

  /** Checks the secrets, loads the CA and only then opens the ports. */
  static async start(config: Config, options: DaemonOptions): Promise<Daemon> {
    const daemon = new Daemon(options);
    options.signal?.addEventListener("abort", () => daemon.#snapshot || daemon.#stop.abort());
    daemon.tokens.refresh();
    await daemon.reload(config);
    daemon.#timers.use(every(SWEEP_MS, () => daemon.#sweep()));
    daemon.#timers.use(every(TRIM_MS, releaseFreeMemory));
    return daemon;
  }

  get snapshot(): DaemonSnapshot {
    return this.#snapshot!;
  }

  get connections(): number {
    return this.#clients.size;
  }

  /** Switches to a config without dropping a connection. If it throws, the old config is still in force. */
  reload(config: Config): Promise<void> {
    const loading = this.#loading.then(() => this.#load(config));
    this.#loading = loading.catch(ignore);
    return loading;
  }

  /** Reads the tokens again, and drops every connection whose token is no longer among them. */
  refreshTokens(): void {
    try {
      if (!this.tokens.refresh()) return;
      this.#tokenFault = undefined;
    } catch (error) {
      if (this.#tokenFault !== explain(error)) this.log.error("no token is accepted", { cause: explain(error) });
      this.#tokenFault = explain(error);
    }
    this.#dropRevoked();
  }

  /** Hears that the keyring has changed. A reload that is under way may have read an old value too. */
  dropKeyringValues(): void {
    const current = this.snapshot;
    current.secrets.dropKeyringValues();
    this.#loading.then(() => this.snapshot !== current && this.snapshot.secrets.dropKeyringValues());
  }

  /** Accepts a token for one run. Disposing of the result revokes it. */
  admitToken(value: string, name?: string): Disposable {
    const revoke = this.tokens.admit(value, name);
    return {
      [Symbol.dispose]: () => {
        revoke();
        this.#dropRevoked();
      },
    };
  }

  /** Starts serving a connection. If it gives a promise, no more should be accepted until that settles. */
  accept(conn: Deno.TcpConn, port: SandboxPort, impliedLogin?: string): Promise<void> | undefined {
    const capacity = Math.min(this.limits.connections, affordableClients());
    const client = new Client(Wire.overTcp(conn));
    client.impliedLogin = impliedLogin;
    this.#serve(client, port, this.#clients.size >= capacity);
    if (this.#overLimit.size < Math.min(MAX_OVER_LIMIT, capacity / 2 + 4)) return undefined;
    // Time enough for those who have spoken to be answered, /health among them.
    const crowd = [...this.#overLimit];
    return sleep(CROWD_MS).then(() => crowd.forEach((client) => client.close()));
  }

  /** The first step of a stop. Once it has settled, another process can have the ports. */
  closePorts(): Promise<void> {
    return this.#ports.close();
  }

  /** Closes the ports, waits briefly for requests that are under way, and flushes the audit file and the log. */
  stop(drainMs: number = this.limits.drainMs): Promise<void> {
    return this.#stopped ??= this.#shutDown(drainMs);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  async #load(config: Config): Promise<void> {
    const { log, limits } = this;
    const previous = this.#snapshot;
    const { signal } = this.#stop;
    const next = await buildSnapshot(config, {
      log,
      limits,
      signal,
      ownPorts: this.#ports.own,
      audit: previous?.audit,
    });
    try {
      // The proxy's port comes last, so that /health never answers before the listeners are bound.
      const ports = [...next.databases.keys(), config.listen];
      await this.#ports.requireUnused(ports);
      if (this.stopping || signal.aborted) throw new Error("Cordon is stopping");
      this.#ports.listenOn(ports);
    } catch (error) {
      next[Symbol.dispose]();
      throw error;
    }
    this.#snapshot = next;
    this.questions.review((subject) => verdictOn(next.policy, subject));
    previous?.[Symbol.dispose]();
    for (const client of this.#clients) client.reloaded?.();
    if (previous?.audit !== next.audit) await previous?.audit?.flush();
  }

  async #serve(client: Client, { port, role }: SandboxPort, overLimit: boolean): Promise<void> {
    const roll = overLimit ? this.#overLimit : this.#clients;
    roll.add(client);
    try {
      if (role === "proxy") return await serveHttp(client, this, overLimit);
      if (role === "connect") return overLimit ? undefined : await serveLocalService(client, this, port);
      // A sandbox keeps the port of a listener that a reload has removed.
      const database = this.snapshot.databases.get(port);
      if (!database) return;
      // Loaded on first use: its libraries would slow the start of every proxy that has no listener.
      const { servePostgres } = await import("../postgres/session.ts");
      await servePostgres(client, { database, context: this, overLimit });
    } catch (error) {
      this.log.error("a connection failed unexpectedly", { cause: messageOf(error) });
    } finally {
      client.close();
      roll.delete(client);
    }
  }

  #dropRevoked(): void {
    for (const client of this.#clients) if (client.token && !this.tokens.find(utf8(client.token))) client.close();
  }

  #acceptFailed(error: unknown): void {
    this.snapshot.pool.clear();
    if (performance.now() - this.#acceptWarnedAt < 10_000) return;
    this.#acceptWarnedAt = performance.now();
    this.log.warn("cannot accept a connection", { cause: messageOf(error) });
  }

  #sweep(): void {
    const now = performance.now();
    for (const roll of [this.#clients, this.#overLimit]) for (const client of roll) client.supervise(now);
    this.refreshTokens();
  }

  async #shutDown(drainMs: number): Promise<void> {
    this.stopping = true;
    await this.closePorts();
    const everyone = (): Client[] => [...this.#clients, ...this.#overLimit];
    await pollUntil(drainMs, () => !everyone().some(({ busy }) => busy));
    this.#stop.abort();
    for (const client of everyone()) if (client.busy) client.close();
    await pollUntil(1000, () => everyone().filter((client) => !client.closed && !client.hangUp()).length === 0);
    for (const client of everyone()) client.close();
    // Each writes its audit record as it unwinds.
    await pollUntil(1000, () => everyone().length === 0);
    // A refresh token that has been sent is spent, so its successor must be stored.
    await refreshesEnded(this.log);
    this.#timers.dispose();
    this.snapshot[Symbol.dispose]();
    await this.snapshot.audit?.flush();
    await this.log.flush();
  }
}
