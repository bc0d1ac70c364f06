// The commands' side of the control socket: one word is sent, and one JSON value comes back before the close.
// Going through the socket means that no signal is ever sent to a process ID, which could have been reused.

import { fromUtf8, readAtMost, utf8 } from "../base/bytes.ts";
import { CordonError, ignore } from "../base/errors.ts";
import { withinUncancelled } from "../base/time.ts";
import { commandFor } from "../config/command_line.ts";
import type { Instance } from "../config/instance.ts";
import { type Registration, registrationOf } from "../project/registry.ts";

/** `outlive` is answered only when the instance has stopped. */
export type ControlCommand = "status" | "reload" | "tokens" | "secrets" | "stop" | "outlive";

const PATIENCE_MS: Readonly<Record<ControlCommand, number>> = {
  status: 3000,
  tokens: 3000,
  secrets: 3000,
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
}

/** The one byte that answers `admit TOKEN`, after which the connection stays open. */
export const ADMITTED = 0x2b;

export type Answer = LiveStatus | { readonly error: string };

/** A connection to an instance's control socket; undefined if it is not running. */
export async function connectTo(instance: Registration | undefined): Promise<Deno.Conn | undefined> {
  const path = instance?.socket;
  return path ? await Deno.connect({ transport: "unix", path }).catch(() => undefined) : undefined;
}

/** Sends a command to an instance, and gives its status afterwards; undefined if it is not running. Throws if it fails. */
export async function sendCommand(
  instance: Registration | undefined,
  command: ControlCommand,
): Promise<LiveStatus | undefined> {
  using conn = await connectTo(instance);
  if (!instance || !conn) return undefined;
  const exchange = conn.write(utf8(command)).then(() => readAtMost(conn, 4 << 20)).catch(ignore);
  const reply = await withinUncancelled(PATIENCE_MS[command], exchange, () => {
    throw new CordonError(
      `the instance of ${instance.config} does not answer`,
      "Check whether its process is suspended.",
    );
  });
  if (!reply?.length) return undefined;
  const answer = JSON.parse(fromUtf8(reply)) as Answer;
  if ("error" in answer) throw new CordonError(answer.error, "The old config is still in force.");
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
