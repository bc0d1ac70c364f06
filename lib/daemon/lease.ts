import { explain } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import { pollUntil } from "../base/time.ts";
import type { Project } from "../project/project.ts";
import { type LiveStatus, liveStatus, sendCommand } from "./control.ts";
import { registrationOf } from "../project/registry.ts";

/** Starts a transient instance, and gives what ends this run's hold on it. */
export type Starter = (project: Project, log: Logger) => Promise<AsyncDisposable>;

/** Keeps an instance available for as long as a program runs: the one that is running, or else one of its own. */
export class Lease implements AsyncDisposable {
  readonly #project: Project;
  readonly #log: Logger;
  readonly #start: Starter;
  #own: AsyncDisposable | undefined;

  constructor(project: Project, log: Logger, start: Starter = startInProcess) {
    this.#start = start;
    this.#project = project;
    this.#log = log;
  }

  /** Gives the project with the port that its proxy listens on. */
  async acquire(): Promise<Project> {
    const other = await liveStatus(this.#project.instance) ?? await this.#startOwn();
    if (other?.transient) {
      // Another `cordon run` started it. This keeps a shared one going, and takes over from one that ends.
      sendCommand(registrationOf(this.#project.instance), "outlive").then(() => this.acquire())
        .catch((error) => this.#log.error("cannot take the proxy over", { cause: explain(error) }));
    }
    return other ? this.#project.onPort(other.port) : this.#project;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#own?.[Symbol.asyncDispose]();
    await this.#log.flush();
  }

  /** Gives the status of another instance if that won a race to start. */
  async #startOwn(): Promise<LiveStatus | undefined> {
    try {
      this.#own = await this.#start(this.#project, this.#log);
      return undefined;
    } catch (error) {
      let winner: LiveStatus | undefined;
      if (await pollUntil(300, async () => (winner = await liveStatus(this.#project.instance)) !== undefined)) {
        return winner;
      }
      throw error;
    }
  }
}

async function startInProcess(project: Project, log: Logger): Promise<AsyncDisposable> {
  const { RunningInstance } = await import("./running_instance.ts");
  const running = await RunningInstance.start(project, { log, transient: true });
  return { [Symbol.asyncDispose]: () => running.handOver().then(() => running.stopped()) };
}
