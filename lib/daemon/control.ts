// The commands' side of the control socket: a few words are sent, and one JSON value comes back before the close.
// Going through the socket means that no signal is ever sent to a process ID, which could have been reused.

import { fromUtf8, readAtMost, utf8 } from "../base/bytes.ts";
import { CordonError, ignore } from "../base/errors.ts";
import { within } from "../base/time.ts";
import { commandFor } from "../config/command_line.ts";
import type { Instance } from "../config/instance.ts";
import { type Registration, registrationOf } from "../project/registry.ts";

/** `outlive` is answered only when the instance has let go of its ports. */
export type ControlCommand = "status" | "reload" | "tokens" | "secrets" | "stop" | "outlive";

/** These take further words, and each has an answer of its own. A command's answer is the status. */
export type ControlQuery = "pending" | "answer" | "refused" | "fingerprints" | "inbox" | "serve";

/** What a port stands for. One for `connect` is inside a sandbox, and leads to the same port of this machine. */
export interface SandboxPort {
  readonly port: number;
  readonly role: "proxy" | "listener" | "connect";
}

const USUAL_PATIENCE_MS = 3000;
const PATIENCE_MS: Readonly<Partial<Record<ControlCommand, number>>> = {
  stop: 60_000,
  reload: 600_000,
  outlive: 2 ** 31 - 1,
};

/** What a running instance says of itself. */
export interface LiveStatus {
  readonly pid: number;
  readonly port: number;
  readonly version: string;
  readonly started: string;
  readonly routes: number;
  readonly listeners: number;
  readonly connections: number;
  readonly tokens_required: boolean;
  /** It was started by `cordon run`, and ends with that command. */
  readonly transient: boolean;
  /** The config file no longer means what is being served. */
  readonly stale?: boolean;
  /** What the config has gained since an isolated run began, and that run gets only by a restart. */
  readonly runs_lack?: readonly string[];
}

/** The one byte that answers `admit TOKEN`, after which the connection stays open. */
export const ADMITTED = 0x2b;

/** The answer to what failed. Only a query's has its fix apart. */
export interface Failure {
  readonly error: string;
  readonly fix?: string;
}

/** A connection to an instance's control socket; undefined if it is not running. */
export async function connectTo(instance: Registration | undefined): Promise<Deno.Conn | undefined> {
  const path = instance?.socket;
  return path ? await Deno.connect({ transport: "unix", path }).catch(() => undefined) : undefined;
}

/** Sends a command to an instance, and gives its status afterwards; undefined if it is not running. Throws if it fails. */
export function sendCommand(
  instance: Registration | undefined,
  command: ControlCommand,
): Promise<LiveStatus | undefined> {
  return send(instance, command, { patienceMs: PATIENCE_MS[command], fix: "The old config is still in force." });
}

/** Gives an instance's answer to a query; undefined if it is not running. Throws if it fails. */
export function sendQuery<Reply extends object>(
  instance: Registration | undefined,
  query: ControlQuery,
  ...words: string[]
): Promise<Reply | undefined> {
  return send(instance, [query, ...words].join(" "), {});
}

async function send<Reply extends object>(
  instance: Registration | undefined,
  line: string,
  { patienceMs = USUAL_PATIENCE_MS, fix }: { patienceMs?: number; fix?: string },
): Promise<Reply | undefined> {
  using conn = await connectTo(instance);
  if (!instance || !conn) return undefined;
  const exchange = conn.write(utf8(line)).then(() => readAtMost(conn, 4 << 20)).catch(ignore);
  const reply = await within(patienceMs, exchange, () => {
    throw new CordonError(
      `the instance of ${instance.config} does not answer`,
      "Check whether its process is suspended.",
    );
  });
  if (!reply?.length) return undefined;
  const answer = JSON.parse(fromUtf8(reply)) as Reply | Failure;
  if ("error" in answer) throw new CordonError(answer.error, answer.fix ?? fix);
  return answer;
}

/** What to tell the user of an instance whose status is `stale`. */
export function staleConfig(instance: Instance): { readonly message: string; readonly fix: string } {
  const message = "the running config is stale: the file has changed since Cordon loaded it";
  return { message, fix: `Run \`${commandFor(instance, "reload")}\` to apply it.` };
}

/** What an instance says of itself; undefined if it is not running. */
export function liveStatus(instance: Instance): Promise<LiveStatus | undefined> {
  return sendCommand(registrationOf(instance), "status");
}
