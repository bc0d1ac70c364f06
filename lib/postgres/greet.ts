import { utf8 } from "../base/bytes.ts";
import type { Listener } from "../config/types/listener.ts";
import type { Client } from "../net/client.ts";
import type { Wire } from "../net/wire.ts";
import { TLS_HANDSHAKE } from "../tls/terminator.ts";
import type { DatabaseContext } from "./context.ts";
import { PostgresError, SQLSTATE } from "./errors.ts";
import { CLEARTEXT_PASSWORD_REQUEST, readMessage, violation } from "./messages.ts";
import { type Opening, parseOpening } from "./startup.ts";

const LOOPBACK_NAMES = ["localhost", "127.0.0.1", "::1"];
const ALPN = "postgresql";

/** Settles encryption with a client, and gives what it came for; undefined if it left without a word. */
export async function greet(
  client: Client,
  { client_tls: mode }: Listener,
  context: DatabaseContext,
): Promise<Exclude<Opening, { kind: "ssl" | "gss" }> | undefined> {
  // Looked up each time, since a reload may replace it while the client is silent.
  const terminator = () => mode === "disable" ? undefined : context.snapshot.terminator;
  const asked = new Set<string>();
  let secure = false;

  if (await client.wire.fillTo(1) && client.wire.peek()[0] === TLS_HANDSHAKE) {
    if (!terminator()) {
      throw new PostgresError(SQLSTATE.notSupported, "TLS is off on this listener", "Use sslmode=disable.");
    }
    const agreed = await terminator()!.terminate(client, LOOPBACK_NAMES, ALPN);
    if (agreed !== ALPN) throw violation(`direct TLS needs the ALPN protocol "${ALPN}"`);
    secure = true;
  }

  while (true) {
    const opening = await readOpening(client.wire);
    // Before version 17, libpq cancels in plaintext whatever the session used.
    if (opening === undefined || opening.kind === "cancel") return opening;
    if (opening.kind === "startup") {
      if (secure || mode !== "require") return opening;
      throw new PostgresError(SQLSTATE.notAuthorised, "this listener requires TLS", "Connect with sslmode=require.");
    }

    if (secure || asked.has(opening.kind)) throw violation("encryption was asked for twice");
    asked.add(opening.kind);
    const accepted = opening.kind === "ssl" && terminator() !== undefined;
    // Such bytes were not encrypted, and could be anyone's (CVE-2021-23214).
    if (accepted && client.wire.available > 0) throw violation("unencrypted data came behind the request for TLS");
    await client.wire.write(utf8(accepted ? "S" : "N"));
    if (accepted) {
      await terminator()!.terminate(client, LOOPBACK_NAMES, ALPN);
      secure = true;
    }
  }
}

/** Asks for a password, which must be a proxy token, and gives the token's name. */
export async function askForToken(client: Client, { tokens }: DatabaseContext): Promise<string> {
  await client.wire.write(CLEARTEXT_PASSWORD_REQUEST);
  const message = await readMessage(client.wire);
  const token = message?.type === "p" ? tokens.find(message.body.subarray(0, -1)) : undefined;
  if (!token) {
    const fix = "Use the PGPASSWORD that `cordon env` prints now. A password in the client's own settings outranks it.";
    throw new PostgresError(SQLSTATE.wrongPassword, "the password must be a proxy token", fix);
  }
  client.token = token.value;
  return token.name;
}

async function readOpening(wire: Wire): Promise<Opening | undefined> {
  do {
    const parsed = parseOpening(wire.peek());
    if (parsed) {
      wire.take(parsed.length);
      return parsed.opening;
    }
  } while (await wire.fill());
  if (wire.timedOut) throw violation("the start-up packet did not arrive in time");
  if (wire.available > 0) throw violation("the start-up packet is incomplete");
  return undefined;
}
