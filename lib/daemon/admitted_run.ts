import { CordonError } from "../base/errors.ts";
import { placeholdersOf } from "../config/entries.ts";
import type { Config } from "../config/types/config.ts";
import { adoptListener } from "../net/adopt_listener.ts";
import { closeParcel, Inbox } from "../net/descriptor_passing.ts";
import { acceptAll } from "../net/listen.ts";
import type { SandboxPort } from "./control.ts";
import type { Daemon } from "./daemon.ts";

/** A run that has its own token. On Linux, the daemon also serves the ports inside that run's sandbox. */
export class AdmittedRun implements Disposable {
  readonly #daemon: Daemon;
  readonly #startedWith: Config;
  readonly #admission: Disposable;
  readonly #open = new DisposableStack();
  #inbox: Inbox | undefined;

  constructor(daemon: Daemon, token: string, name?: string) {
    this.#daemon = daemon;
    this.#startedWith = daemon.snapshot.config;
    this.#admission = daemon.admitToken(token, name);
  }

  /** Gets ready for the run to send its listening sockets to this path. */
  openInbox(path: string): void {
    this.#inbox = this.#open.use(new Inbox(path));
  }

  /** Only the sandbox can reach these sockets, so their clients need send no token: each is taken to say `login`. */
  servePorts(login: string): void {
    const inbox = this.#inbox;
    if (!inbox) throw new CordonError("the sandbox's sockets have not been sent");
    using received = new DisposableStack();
    for (const [port, socket] of received.adopt(received.use(inbox).receive<SandboxPort>(), closeParcel)) {
      const listener = this.#open.use(adoptListener(socket, port.port));
      acceptAll(listener, (conn) => this.#daemon.accept(conn, port, login));
    }
  }

  /** What the config has gained that a program gets only at its start. */
  lacks(): string[] {
    const [before, now] = [this.#startedWith, this.#daemon.snapshot.config];
    const isolate = JSON.stringify(before.isolate) === JSON.stringify(now.isolate)
      ? []
      : ["the new [isolate] settings"];
    return [...givenAtStart(now).difference(givenAtStart(before)), ...isolate];
  }

  closePorts(): void {
    this.#open.dispose();
  }

  [Symbol.dispose](): void {
    this.closePorts();
    this.#admission[Symbol.dispose]();
  }
}

function givenAtStart(config: Config): Set<string> {
  const listeners = config.listeners.flatMap(({ port, url_env }) => [`the listener on port ${port}`, url_env ?? []]);
  return new Set([...listeners.flat(), ...placeholdersOf(config)]);
}
