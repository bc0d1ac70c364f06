// What the launcher and the relay say to each other, as lines of JSON over a Unix socket. The relay shares the sandbox
// with the program, so the launcher heeds only its first line, which comes before the program starts.

import { concat, EMPTY, fromUtf8, utf8, writeAll } from "../base/bytes.ts";
import type { Environment } from "../base/subprocess.ts";
import type { Link } from "../base/links.ts";

/** Signals that the launcher passes on. The sandbox's own processes ignore them, and only the program decides. */
export const SIGNALS = ["SIGINT", "SIGQUIT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2"] as const;

/** Things outside that the relay must fail to reach before it starts the program. */
export interface Probe {
  readonly file: string;
  readonly socket: string;
  readonly port: number;
  readonly pid: number;
  /** The launcher's PID namespace, on Linux. */
  readonly pidNamespace?: string;
  /** A file that the relay can see, and must not be able to write. */
  readonly readOnly: string;
  /** Paths that must be mount points, and the inode that each must show if it is not a stand-in. */
  readonly mounts: readonly { readonly path: string; readonly inode?: number }[];
}

export interface Address {
  readonly hostname: string;
  readonly port: number;
}

/** The launcher's first line. */
export interface Start {
  readonly argv: readonly string[];
  readonly cwd: string;
  readonly env: Environment;
  readonly probe: Probe;
  readonly folders: readonly string[];
  readonly links: readonly Link[];
  /** Files to write afresh, and files to write unless the program has changed them. */
  readonly files: Readonly<Record<string, string>>;
  readonly seeds: Readonly<Record<string, string>>;
  /** To listen on, and hand the sockets out. The proxy's comes first. */
  readonly listen: readonly Address[];
  /** If present, names resolve inside, and connections to these ports of theirs become CONNECTs. */
  readonly transparentPorts?: readonly number[];
}

/** A file's new content, in base64. With none, the file is removed. */
export interface Replacement {
  readonly path: string;
  readonly content?: string;
  readonly mode?: number;
}

/** The launcher's later lines: start the program, signal it, update a copy, or fetch a published port's connection. */
export type Order =
  | { readonly go: true }
  | { readonly signal: Deno.Signal }
  | { readonly replace: Replacement }
  | { readonly dial: number; readonly callback: Address };

/** The relay's only line. It has a `failure` if the program must not be started. */
export interface Outcome {
  readonly failure?: string;
}

export function controlSocket(folder: string): string {
  return `${folder}/control`;
}

/** Where the relay sends the sockets that it listens on. */
export function inboxSocket(folder: string): string {
  return `${folder}/inbox`;
}

/** Gives a function that sends each message whole and in order. */
export function sender<Message>(conn: Deno.Conn): (message: Message) => Promise<void> {
  let sent = Promise.resolve();
  return (message) => sent = sent.then(() => writeAll(conn, utf8(`${JSON.stringify(message)}\n`)));
}

export async function* messagesFrom<Message>(conn: Deno.Conn): AsyncGenerator<Message, undefined> {
  const buffer = new Uint8Array(16_384);
  let pending: Uint8Array = EMPTY;
  for (let count; (count = await conn.read(buffer).catch(() => null)) !== null;) {
    pending = concat([pending, buffer.subarray(0, count)]);
    for (let end; (end = pending.indexOf(0x0a)) >= 0; pending = pending.subarray(end + 1)) {
      yield JSON.parse(fromUtf8(pending.subarray(0, end))) as Message;
    }
  }
}
