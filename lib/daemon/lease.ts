import { explain } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import type { Instance } from "../config/instance.ts";
import type { Config } from "../config/types/config.ts";
import { pollUntil } from "../base/time.ts";
import { type LiveStatus, liveStatus, sendCommand } from "./control.ts";
import { registrationOf } from "../project/registry.ts";
import type { RunningInstance } from "./running_instance.ts";

/** Keeps an instance available for as long as a program runs: the one that is running, or else one of its own. */
export class Lease implements AsyncDisposable {
  readonly #instance: Instance;
  readonly #config: Config;
  readonly #log: Logger;
  #own: RunningInstance | undefined;

  constructor(instance: Instance, config: Config, log: Logger) {
    this.#instance = instance;
    this.#config = config;
    this.#log = log;
  }

  /** Gives the proxy's port. */
  async acquire(): Promise<number> {
    const other = await liveStatus(this.#instance) ?? await this.#startOwn();
    if (other?.transient) {
      // It belongs to another `cordon run`, and ends with that one's program. Then this one takes over.
      sendCommand(registrationOf(this.#instance), "outlive").then(() => this.acquire())
        .catch((error) => this.#log.error("cannot take the proxy over", { cause: explain(error) }));
    }
    return other?.port ?? this.#config.listen;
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
      this.#own = await RunningInstance.start(this.#instance, this.#config, { log: this.#log, transient: true });
      return undefined;
    } catch (error) {
      let winner: LiveStatus | undefined;
      if (await pollUntil(300, async () => (winner = await liveStatus(this.#instance)) !== undefined)) return winner;
      throw error;
    }
  }
}
