import { serialize } from "pg-protocol";
import { toLatin1 } from "../base/bytes.ts";
import { ignore } from "../base/errors.ts";
import { after } from "../base/time.ts";
import { formatAuthority } from "../config/authority.ts";
import { isThisMachine } from "../net/address_guard.ts";
import type { Dialer } from "../net/dial.ts";
import { lateRefusal } from "../net/tls_failure.ts";
import type { Wire } from "../net/wire.ts";
import type { Server } from "./database.ts";
import { lost, PostgresError, SQLSTATE } from "./errors.ts";
import { violation } from "./messages.ts";

export interface Connecting {
  readonly dialer: Dialer;
  /** How long the server has for each of its answer about TLS and the talk. */
  readonly timeoutMs: number;
  /** Takes charge of closing each connection as it is made. */
  readonly attach: (wire: Wire) => Wire;
  /** The address to use. Without it, the name is resolved anew. */
  readonly address?: string;
}

/** Connects as the listener's `upstream_tls` says, and runs `talk` under a deadline. */
export async function withServer<T>(
  server: Server,
  { dialer, timeoutMs, attach, address }: Connecting,
  talk: (wire: Wire) => Promise<T>,
): Promise<T> {
  const { listener, authority, tls } = server;
  const inTime = async <U>(wire: Wire, step: (wire: Wire) => Promise<U>): Promise<U> => {
    using _timer = after(timeoutMs, () => wire.expire());
    try {
      return await step(attach(wire));
    } catch (error) {
      throw lateRefusal(wire, authority) ?? error;
    }
  };
  const prelude = (plain: Wire): Promise<void> => inTime(plain, () => requestTls(plain, server));
  const wire = listener.upstream_tls === "none"
    ? await dialer.connect(authority, "loopback", { address })
    : await dialer.connectTls(authority, "any", { ...tls, address, prelude });
  return await inTime(wire, talk);
}

/** Nothing but this request is sent before the server has been verified. */
async function requestTls(plain: Wire, { authority }: Server): Promise<void> {
  await plain.write(serialize.requestSsl()).catch(ignore);
  if (!await plain.fillTo(1)) throw lost(plain);
  // Bytes behind the answer were not encrypted, and could be anyone's (CVE-2021-23222).
  const answer = toLatin1(plain.take());
  if (answer === "S") return;
  if (answer !== "N") throw violation("the server gave no proper answer to the request for TLS");
  const fix = !plain.proxied && isThisMachine(plain.conn.remoteAddr.hostname)
    ? 'It is on this machine, so set upstream_tls = "none" on the listener, with no upstream_ca_path.'
    : "Set ssl = on there; Cordon sends no password to another machine without TLS.";
  throw new PostgresError(SQLSTATE.cannotConnect, `${formatAuthority(authority)} declined TLS`, fix);
}
