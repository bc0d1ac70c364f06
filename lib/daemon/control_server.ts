import { fromUtf8, utf8, writeAll } from "../base/bytes.ts";
import { explain, ignore } from "../base/errors.ts";
import { ifPresent } from "../base/files.ts";
import { acceptAll } from "../net/listen.ts";
import { ADMITTED, type Answer, type ControlCommand, type LiveStatus } from "./control.ts";
import { registryFolder } from "../project/registry.ts";

// macOS allows 104 bytes.
const MAX_SOCKET_PATH = 100;

export type CommandHandlers = Readonly<Record<ControlCommand, () => unknown>> & {
  /** Accepts a token until the result is disposed, which is when the connection that brought it closes. */
  readonly admit: (token: string) => Disposable;
};

/** A Unix socket in a folder that only the user can enter. */
export class ControlServer implements Disposable {
  readonly path: string;
  readonly #cleanup = new DisposableStack();
  readonly #holding = new Set<Deno.Conn>();
  readonly #answering = new Set<Promise<void>>();

  constructor(id: string, handlers: CommandHandlers, status: () => Promise<LiveStatus>) {
    Deno.mkdirSync(registryFolder(), { recursive: true, mode: 0o700 });
    let path = `${registryFolder()}/${id}.sock`;
    if (utf8(path).length > MAX_SOCKET_PATH) {
      const folder = Deno.makeTempDirSync({ dir: "/tmp", prefix: "cordon-" });
      this.#cleanup.defer(() => void ifPresent(() => Deno.removeSync(folder, { recursive: true })));
      path = `${folder}/control.sock`;
    }
    this.path = path;
    // Left by a run that was killed: this one holds the port, so no other is alive.
    ifPresent(() => Deno.removeSync(path));
    const listener = this.#cleanup.use(Deno.listen({ transport: "unix", path }));
    Deno.chmodSync(path, 0o600);
    acceptAll(listener, (conn) => {
      const done = this.#answer(conn, handlers, status).catch(ignore).finally(() => this.#answering.delete(done));
      this.#answering.add(done);
    });
  }

  /** Settles when every command that has come has been answered. */
  answered(): Promise<unknown> {
    return Promise.all(this.#answering);
  }

  [Symbol.dispose](): void {
    this.#cleanup.dispose();
    for (const conn of this.#holding) conn.close();
  }

  async #answer(socket: Deno.Conn, handlers: CommandHandlers, status: () => Promise<LiveStatus>): Promise<void> {
    using conn = socket;
    const buffer = new Uint8Array(128);
    const [command = "", token] = fromUtf8(buffer.subarray(0, await conn.read(buffer) ?? 0)).split(" ");
    if (command === "admit") return token ? await this.#hold(conn, handlers.admit(token)) : undefined;
    let reply: Answer;
    try {
      if (!Object.hasOwn(handlers, command)) {
        throw new Error("the running Cordon does not know this command; restart it");
      }
      await handlers[command as ControlCommand]();
      reply = await status();
    } catch (error) {
      reply = { error: explain(error) };
    }
    await writeAll(conn, utf8(JSON.stringify(reply)));
  }

  async #hold(conn: Deno.Conn, admission: Disposable): Promise<void> {
    using _admission = admission;
    this.#holding.add(conn);
    await conn.write(Uint8Array.of(ADMITTED)).then(() => conn.read(new Uint8Array(1))).catch(ignore);
    this.#holding.delete(conn);
  }
}
