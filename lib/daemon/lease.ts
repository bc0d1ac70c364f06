import { explain } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import { pollUntil } from "../base/time.ts";
import type { Project } from "../project/project.ts";
import { type LiveStatus, liveStatus, sendCommand } from "./control.ts";
import { registrationOf } from "../project/registry.ts";
import type { RunningInstance } from "./running_instance.ts";

/** Keeps an instance available for as long as a program runs: the one that is running, or else one of its own. */
export class Lease implements AsyncDisposable {
  readonly #project: Project;
  readonly #log: Logger;
  #own: RunningInstance | undefined;

  constructor(project: Project, log: Logger) {
    this.#project = project;
    this.#log = log;
  }

  /** Gives the project with the port that its proxy listens on. */
  async acquire(): Promise<Project> {
    const other = await liveStatus(this.#project.instance) ?? await this.#startOwn();
    if (other?.transient) {
      // It belongs to another `cordon run`, and ends with that one's program. Then this one takes over.
      sendCommand(registrationOf(this.#project.instance), "outlive").then(() => this.acquire())
        .catch((error) => this.#log.error("cannot take the proxy over", { cause: explain(error) }));
    }
    return other ? this.#project.onPort(other.port) : this.#project;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#own?.stop();
    await this.#own?.stopped();
    await this.#log.flush();
  }

  /** Gives the status of another instance if that won a race to start. */
  async #startOwn(): Promise<LiveStatus | undefined> {
    const { RunningInstance } = await import("./running_instance.ts");
    try {
      this.#own = await RunningInstance.start(this.#project, { log: this.#log, transient: true });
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
