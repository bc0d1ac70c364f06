import { utf8 } from "../base/bytes.ts";
import { CordonError, ignore } from "../base/errors.ts";
import { sleep, withinUncancelled } from "../base/time.ts";
import type { Instance } from "../config/instance.ts";
import { newToken } from "../policy/token_file.ts";
import { ADMITTED, connectTo } from "./control.ts";
import { registrationOf } from "../project/registry.ts";

const RETRY_MS = 100;
const PATIENCE_MS = 3000;

/**
 * A proxy token that is stored nowhere. The instance accepts it only while this process holds a control connection
 * open, so it ends with the process however that ends. An instance that restarts is given it again.
 */
export class RunToken implements Disposable {
  readonly value: string = newToken("").value;
  readonly #instance: Instance;
  #conn: Deno.Conn | undefined;
  #disposed = false;

  private constructor(instance: Instance) {
    this.#instance = instance;
  }

  /** Throws unless the instance is running and takes it. */
  static async admit(instance: Instance): Promise<RunToken> {
    const token = new RunToken(instance);
    if (!await withinUncancelled(PATIENCE_MS, token.#present(), () => false)) {
      token[Symbol.dispose]();
      throw new CordonError("the running Cordon did not take a token for this run", "Restart it, and try again.");
    }
    token.#keep();
    return token;
  }

  [Symbol.dispose](): void {
    this.#disposed = true;
    this.#hangUp();
  }

  async #keep(): Promise<void> {
    while (!this.#disposed) {
      await this.#nextByte();
      do await sleep(RETRY_MS); while (!this.#disposed && !await this.#present());
    }
    this.#hangUp();
  }

  async #present(): Promise<boolean> {
    this.#hangUp();
    this.#conn = await connectTo(registrationOf(this.#instance));
    await this.#conn?.write(utf8(`admit ${this.value}`)).catch(ignore);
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
