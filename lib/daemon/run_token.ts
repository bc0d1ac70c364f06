import { utf8 } from "../base/bytes.ts";
import { CordonError, ignore } from "../base/errors.ts";
import { pollUntil, sleep, within } from "../base/time.ts";
import type { Instance } from "../config/instance.ts";
import { newToken } from "../policy/token_file.ts";
import { type Parcel, sendParcel } from "../net/descriptor_passing.ts";
import { ADMITTED, connectTo, type SandboxPort, sendQuery } from "./control.ts";
import { registrationOf } from "../project/registry.ts";

const RETRY_MS = 100;
const PATIENCE_MS = 3000;
/** How long connections in a sandbox wait for a proxy that is restarting, or that another run is taking over. */
const RESTART_MS = 10_000;

/**
 * A proxy token that is stored nowhere. The instance accepts it only while this process holds a control connection
 * open, so it ends with the process however that ends. An instance that restarts is given it again.
 */
export class RunToken implements Disposable {
  readonly value: string = newToken("").value;
  readonly #instance: Instance;
  readonly #name: string;
  #conn: Deno.Conn | undefined;
  #ports: Parcel<SandboxPort> = [];
  #disposed = false;

  private constructor(instance: Instance, name: string) {
    this.#name = name;
    this.#instance = instance;
  }

  /** Throws unless the instance is running and takes it. The audit file calls it `name`. */
  static async admit(instance: Instance, name: "isolated" | "run" = "isolated"): Promise<RunToken> {
    const token = new RunToken(instance, name);
    // The instance may be changing hands just now, as the run that started it ends.
    const presented = pollUntil(PATIENCE_MS, () => token.#disposed || token.#present());
    if (!await within(PATIENCE_MS, presented, () => false)) {
      token[Symbol.dispose]();
      throw new CordonError("the running Cordon did not take a token for this run", "Restart it, and try again.");
    }
    token.#keep();
    return token;
  }

  /** Has the instance serve a sandbox's listening sockets. The caller keeps them open for as long as the run lasts. */
  async servePorts(ports: Parcel<SandboxPort>): Promise<void> {
    this.#ports = ports;
    const registration = registrationOf(this.#instance);
    const inbox = await sendQuery<{ path: string }>(registration, "inbox", this.value);
    if (!inbox) return;
    sendParcel(inbox.path, ports);
    await sendQuery(registration, "serve", this.value);
  }

  [Symbol.dispose](): void {
    this.#disposed = true;
    this.#hangUp();
  }

  async #keep(): Promise<void> {
    while (!this.#disposed) {
      await this.#nextByte();
      const lost = performance.now();
      do {
        await sleep(RETRY_MS);
        if (performance.now() - lost > RESTART_MS) { for (const [, socket] of this.#ports) socket.refuseWaiting(); }
      } while (!this.#disposed && !await this.#presentAgain());
    }
    this.#hangUp();
  }

  async #presentAgain(): Promise<boolean> {
    if (!await this.#present()) return false;
    return this.#ports.length === 0 || await this.servePorts(this.#ports).then(() => true, () => false);
  }

  async #present(): Promise<boolean> {
    this.#hangUp();
    this.#conn = await connectTo(registrationOf(this.#instance));
    await this.#conn?.write(utf8(`admit ${this.value} ${this.#name}`)).catch(ignore);
    return await this.#nextByte() === ADMITTED;
  }

  /** Undefined once the connection has ended. */
  async #nextByte(): Promise<number | undefined> {
    const buffer = new Uint8Array(1);
    return await this.#conn?.read(buffer).catch(ignore) ? buffer[0] : undefined;
  }

  #hangUp(): void {
    this.#conn?.close();
    this.#conn = undefined;
  }
}
