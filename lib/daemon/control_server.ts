import { fromUtf8, utf8, writeAll } from "../base/bytes.ts";
import { CordonError, explain, ignore } from "../base/errors.ts";
import { ifPresent } from "../base/files.ts";
import { acceptAll } from "../net/listen.ts";
import { ADMITTED, type ControlCommand, type ControlQuery, type Failure, type LiveStatus } from "./control.ts";
import { registryFolder } from "../project/registry.ts";

// macOS allows 104 bytes.
const MAX_SOCKET_PATH = 100;

export interface ControlHandlers {
  readonly commands: Readonly<Record<ControlCommand, () => unknown>>;
  readonly queries: Readonly<Record<ControlQuery, (...words: string[]) => object>>;
  readonly status: () => Promise<LiveStatus>;
  /** Accepts a token until the result is disposed, which is when the connection that brought it closes. */
  readonly admit: (token: string, name?: string) => Disposable;
  /** Counts a run that depends on a transient instance, until the result is disposed. */
  readonly lease: () => Disposable;
  /** Serves a watcher until its connection closes. */
  readonly watch: (conn: Deno.Conn) => Promise<void>;
}

/** A Unix socket in a folder that only the user can enter. */
export class ControlServer implements Disposable {
  readonly path: string;
  readonly #cleanup = new DisposableStack();
  readonly #holding = new Set<Deno.Conn>();
  readonly #answering = new Set<Promise<void>>();

  constructor(id: string, handlers: ControlHandlers) {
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
      const done = this.#answer(conn, handlers).catch(ignore).finally(() => this.#answering.delete(done));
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

  async #answer(socket: Deno.Conn, handlers: ControlHandlers): Promise<void> {
    using conn = socket;
    const buffer = new Uint8Array(128);
    const [name = "", ...words] = fromUtf8(buffer.subarray(0, await conn.read(buffer) ?? 0)).split(" ");
    if (name === "admit") {
      return words[0] ? await this.#hold(conn, admit(conn, handlers.admit(words[0], words[1]))) : undefined;
    }
    if (name === "watch") return await this.#hold(conn, handlers.watch(conn));
    using _lease = name === "outlive" ? handlers.lease() : undefined;
    const reply = replyTo(name, words, handlers).then((reply) => writeAll(conn, utf8(JSON.stringify(reply))));
    await Promise.race([reply, ...name === "outlive" ? [conn.read(buffer)] : []]);
  }

  /** For a connection that stays open until either side stops. */
  async #hold(conn: Deno.Conn, served: Promise<void>): Promise<void> {
    this.#holding.add(conn);
    await served.finally(() => this.#holding.delete(conn));
  }
}

async function replyTo(name: string, words: string[], { commands, queries, status }: ControlHandlers): Promise<object> {
  const isQuery = Object.hasOwn(queries, name);
  try {
    if (isQuery) return queries[name as ControlQuery](...words);
    if (!Object.hasOwn(commands, name)) throw new Error("the running Cordon does not know this command; restart it");
    await commands[name as ControlCommand]();
    return await status();
  } catch (error) {
    return (isQuery && error instanceof CordonError
      ? { error: error.message, fix: error.fix }
      : { error: explain(error) }) satisfies Failure;
  }
}

async function admit(conn: Deno.Conn, admission: Disposable): Promise<void> {
  using _admission = admission;
  await conn.write(Uint8Array.of(ADMITTED)).then(() => conn.read(new Uint8Array(1))).catch(ignore);
}
