// Reads and writes for the hot path. Deno's `Conn.read` wraps the runtime's own call in bookkeeping for `unref`, which
// Cordon never uses and which costs a relay some 7% of its time. Where that call cannot be found, as it may not
// be in another version of Deno, the public methods serve.

import { internals } from "../base/deno_internals.ts";

export interface SocketIo {
  /** Gives 0 or null at the end of the input. */
  read(into: Uint8Array): Promise<number | null>;
  write(bytes: Uint8Array): Promise<number>;
}

const { core } = internals;

export function socketIo(conn: SocketIo): SocketIo {
  const rid = internalNumber(conn, core?.internalRidSymbol);
  return rid === undefined || !core?.read || !core.write ? conn : new ResourceIo(rid);
}

class ResourceIo implements SocketIo {
  readonly #rid: number;

  constructor(rid: number) {
    this.#rid = rid;
  }

  read(into: Uint8Array): Promise<number> {
    return core!.read!(this.#rid, into);
  }

  write(bytes: Uint8Array): Promise<number> {
    return core!.write!(this.#rid, bytes);
  }
}

/** Whether a read or write is known to be waiting for its socket. */
export function isWaiting(operation: Promise<unknown>): boolean {
  return core?.promiseIdSymbol !== undefined && core.promiseIdSymbol in operation;
}

/** The descriptor of an accepted TCP socket. */
export function descriptorOf(conn: object): number | undefined {
  return internalNumber(conn, core?.internalFdSymbol);
}

/** The DER of a TLS server's own certificate. Deno does not show those above it. */
export function leafOf(conn: object): Uint8Array | undefined {
  return Reflect.get(conn, internals.getPeerCertificate ?? "")?.call(conn, false)?.raw;
}

function internalNumber(conn: object, key: symbol | undefined): number | undefined {
  const value: unknown = key && Reflect.get(conn, key);
  return typeof value === "number" ? value : undefined;
}
