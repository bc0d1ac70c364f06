// The typed messages of a login. pg-protocol reads the server's; it cannot write them, so those few are built here.

import { Buffer } from "node:buffer";
import { Parser } from "pg-protocol/dist/parser.js";
import { concat, EMPTY, int32, utf8 } from "../base/bytes.ts";
import type { Wire } from "../net/wire.ts";
import { PostgresError, ServerError, SQLSTATE } from "./errors.ts";
import { readInt32 } from "./startup.ts";

const MAX_MESSAGE = 64 * 1024;

export interface Message {
  readonly type: string;
  readonly body: Uint8Array;
  /** The whole message, as it was sent. */
  readonly raw: Uint8Array;
}

/** What pg-protocol finds in an authentication request, an ErrorResponse or the answer to a query. */
export interface ServerMessage {
  readonly name: string;
  readonly salt?: Uint8Array;
  readonly mechanisms?: readonly string[];
  readonly data?: string;
  readonly code?: string;
  readonly message?: string;
  readonly detail?: string;
  readonly hint?: string;
  readonly fields?: readonly (string | null)[];
  readonly text?: string;
}

/** The next message, or undefined if the peer has gone or timed out. */
export async function readMessage(wire: Wire): Promise<Message | undefined> {
  if (!await wire.fillTo(5)) return undefined;
  const length = readInt32(wire.peek(), 1);
  if (length < 4 || length > MAX_MESSAGE) throw violation("a login message has an impossible length");
  if (!await wire.fillTo(1 + length)) return undefined;
  const raw = wire.take(1 + length).slice();
  return { type: String.fromCharCode(raw[0]!), body: raw.subarray(5), raw };
}

export function parseServerMessage({ raw }: Message): ServerMessage {
  let parsed: ServerMessage | undefined;
  try {
    // The parser looks for the end of a string with no bound, so it is given one to find.
    new Parser().parse(Buffer.from(concat([raw, new Uint8Array(4)])), (message) => parsed ??= message);
  } catch { /* Reported below. */ }
  if (!parsed) throw violation("the server sent a malformed message");
  return parsed;
}

export function violation(message: string): PostgresError {
  return new PostgresError(SQLSTATE.protocolViolation, message, "Check that both ends speak PostgreSQL.");
}

function build(type: string, body: Uint8Array): Uint8Array {
  return concat([utf8(type), int32(body.length + 4), body]);
}

export const CLEARTEXT_PASSWORD_REQUEST: Uint8Array = build("R", int32(3));
export const TERMINATE: Uint8Array = build("X", EMPTY);

export function errorResponse(error: PostgresError): Uint8Array {
  const told = error instanceof ServerError ? { M: error.message, D: error.detail } : { M: `cordon: ${error.message}` };
  const fields = Object.entries({ S: "FATAL", V: "FATAL", C: error.sqlstate, ...told, H: error.fix })
    .map(([type, value]) => value ? `${type}${value.replaceAll("\0", "")}\0` : "");
  return build("E", utf8(`${fields.join("")}\0`));
}
