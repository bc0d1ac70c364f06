// The packets that a client may open with. pg-protocol is a client's library, and reads none of them.

import { concat, fromLatin1, int32, toLatin1, utf8 } from "../base/bytes.ts";
import { PostgresError, SQLSTATE } from "./errors.ts";

const MAX_PACKET = 10_000;
const [CANCEL, SSL, GSS] = [80877102, 80877103, 80877104];
// A process ID, and a key of 4 bytes or, since protocol 3.2, up to 256.
const [MIN_CANCEL_KEY, MAX_CANCEL_KEY] = [8, 260];

/** A StartupMessage. Names and values hold one character per byte, since their encoding is the client's business. */
export interface Startup {
  readonly kind: "startup";
  readonly version: number;
  readonly parameters: readonly (readonly [string, string])[];
}

export type Opening =
  | Startup
  | { readonly kind: "ssl" | "gss" }
  | { readonly kind: "cancel"; readonly key: string; readonly packet: Uint8Array };

export function readInt32(bytes: Uint8Array, offset: number): number {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length).getUint32(offset);
}

/** The packet that `input` starts with and its length, or undefined if it is not all there yet. */
export function parseOpening(input: Uint8Array): { opening: Opening; length: number } | undefined {
  if (input.length < 4) return undefined;
  const length = readInt32(input, 0);
  if (length < 8 || length > MAX_PACKET) throw malformed(`its length is not between 8 and ${MAX_PACKET} bytes`);
  return input.length < length ? undefined : { opening: parsePacket(input.subarray(0, length)), length };
}

function parsePacket(packet: Uint8Array): Opening {
  const code = readInt32(packet, 4);
  const body = toLatin1(packet.subarray(8));
  if (code === SSL || code === GSS) {
    if (body !== "") throw malformed("an encryption request has a body");
    return { kind: code === SSL ? "ssl" : "gss" };
  }
  if (code === CANCEL) {
    if (body.length < MIN_CANCEL_KEY || body.length > MAX_CANCEL_KEY) {
      throw malformed("its cancel key has a wrong length");
    }
    return { kind: "cancel", key: body, packet: packet.slice() };
  }
  if (code >>> 16 !== 3) {
    const message = `protocol ${code >>> 16}.${code & 0xffff} is not supported`;
    throw new PostgresError(SQLSTATE.notSupported, message, "Use a client that speaks protocol 3.");
  }
  if (!/^(?:[^\0]+\0[^\0]*\0)*\0$/.test(body)) throw malformed("its parameters are not names and values");
  const parameters = [...body.matchAll(/([^\0]+)\0([^\0]*)\0/g)].map(([, name, value]) => [name!, value!] as const);
  return { kind: "startup", version: code, parameters };
}

/** The client's StartupMessage, with `user` in place of whichever it named. */
export function startupAs(user: string, { version, parameters }: Startup): Uint8Array {
  const pairs = [["user", toLatin1(utf8(user))], ...parameters.filter(([name]) => name !== "user")];
  const body = fromLatin1(`${pairs.flat().join("\0")}\0\0`);
  return concat([int32(body.length + 8), int32(version), body]);
}

function malformed(cause: string): PostgresError {
  const fix = "Connect to this port with a PostgreSQL client.";
  return new PostgresError(SQLSTATE.protocolViolation, `the start-up packet is invalid: ${cause}`, fix);
}
