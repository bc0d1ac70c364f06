import { createHash } from "node:crypto";
import { serialize } from "pg-protocol";
import { concat, fromUtf8, toLatin1 } from "../base/bytes.ts";
import type { Listener } from "../config/types/listener.ts";
import type { Wire } from "../net/wire.ts";
import type { Secret } from "../secrets/secret.ts";
import { lost, PostgresError, ServerError, SQLSTATE } from "./errors.ts";
import { PasswordMask } from "./mask.ts";
import { type Message, parseServerMessage, readMessage, violation } from "./messages.ts";
import { MECHANISM, Scram, unproven } from "./scram.ts";
import { readInt32 } from "./startup.ts";

const MAX_GREETING = 1 << 20;
const [OK, CLEARTEXT, MD5, SASL, SASL_CONTINUE, SASL_FINAL] = [0, 3, 5, 10, 11, 12];
const OTHER_METHODS: Readonly<Record<number, string>> = { 2: "Kerberos", 6: "SCM", 7: "GSSAPI", 9: "SSPI" };

export interface Account {
  readonly listener: Listener;
  readonly password: Secret;
}

/** A session that is ready for its first query. */
export interface Session {
  /** What the server said that the client must hear: AuthenticationOk up to ReadyForQuery. */
  readonly greeting: Uint8Array;
  /** The process ID and key that cancel its queries, as one character per byte. */
  readonly cancelKey: string | undefined;
  /** The settings that the server reported, such as `server_version`. */
  readonly settings: ReadonlyMap<string, string>;
}

/** Sends a start-up packet and answers the server's challenges. */
export async function logIn(wire: Wire, startup: Uint8Array, account: Account): Promise<Session> {
  const send = (bytes: Uint8Array): Promise<void> => wire.write(bytes).catch(() => Promise.reject(lost(wire)));
  const mask = new PasswordMask(account.password, startup);
  const challenges = new Challenges(account, mask);
  const greeting: Uint8Array[] = [];
  const settings = new Map<string, string>();
  let cancelKey: string | undefined;

  await send(startup);
  while (wire.bytesRead < MAX_GREETING) {
    const message = await readMessage(wire);
    if (!message) throw lost(wire);
    if (message.type === "E") throw readError(message, mask, challenges.stage === "answered");
    if (message.type === "R") {
      const answer = await challenges.answer(message);
      if (answer) await send(answer);
      if (challenges.stage === "done") greeting.push(mask.message(message));
    } else if (challenges.stage === "done" || message.type === "v") {
      greeting.push(mask.message(message));
      if (message.type === "K") cancelKey = toLatin1(message.body);
      if (message.type === "S") settings.set(...toLatin1(message.body).split("\0", 2) as [string, string]);
      if (message.type === "Z") return { greeting: concat(greeting), cancelKey, settings };
    } else if (message.type !== "N") {
      throw violation("the server spoke out of turn during the login");
    }
  }
  throw violation("the server's greeting does not end");
}

/** The authentication requests of one login, which must come in a proper order. */
class Challenges {
  stage: "start" | "answered" | "done" = "start";
  readonly #account: Account;
  readonly #mask: PasswordMask;
  readonly #scram = new Scram();
  #expected: readonly number[] = [OK, CLEARTEXT, MD5, SASL];

  constructor(account: Account, mask: PasswordMask) {
    this.#mask = mask;
    this.#account = account;
  }

  /** The message to send in answer, if one is needed. */
  async answer(message: Message): Promise<Uint8Array | undefined> {
    const code = message.body.length < 4 ? -1 : readInt32(message.body, 0);
    if (!this.#expected.includes(code)) {
      if (this.stage === "start") throw unsupported(OTHER_METHODS[code] ?? `method ${code}`);
      throw code === OK && this.stage !== "done" ? unproven() : violation("the server's login steps are out of order");
    }
    this.#expected = code === OK ? [] : code === SASL || code === SASL_CONTINUE ? [code + 1] : [OK];
    this.stage = code === OK ? "done" : "answered";

    const { listener: { auth: { type, username }, upstream_tls }, password } = this.#account;
    if (type === "aws_iam" && (code === MD5 || code === SASL)) throw notIam();
    const { salt, mechanisms = [], data = "" } = parseServerMessage(message);
    switch (code) {
      case CLEARTEXT:
        if (upstream_tls === "none") throw cleartextRefused();
        return serialize.password(fromUtf8(password.reveal()));
      case MD5:
        if (!salt) throw violation("the server's MD5 challenge is malformed");
        return serialize.password(`md5${md5(md5(password.reveal(), username), salt)}`);
      case SASL:
        if (!mechanisms.includes(MECHANISM)) throw unsupported(this.#mask.text(`SASL ${mechanisms.join(", ")}`));
        return serialize.sendSASLInitialResponseMessage(MECHANISM, this.#scram.clientFirst);
      case SASL_CONTINUE:
        return serialize.sendSCRAMClientFinalMessage(await this.#scram.clientFinal(password, data));
      case SASL_FINAL:
        this.#scram.verify(data);
    }
    return undefined;
  }
}

function md5(first: Uint8Array | string, second: Uint8Array | string): string {
  return createHash("md5").update(first).update(second).digest("hex");
}

export function readError(message: Message, mask: PasswordMask, rejectsPassword: boolean): ServerError {
  const { code = "", message: text = "the server refused the login", hint, detail } = parseServerMessage(message);
  const more = { hint: hint && mask.text(hint), detail: detail && mask.text(detail), rejectsPassword };
  return new ServerError(/^\w{5}$/.test(code) ? code : SQLSTATE.connectionFailure, mask.text(text), more);
}

function cleartextRefused(): PostgresError {
  const message = "the server asks for the password in cleartext, which Cordon sends only inside TLS";
  const fix = "Allow scram-sha-256 for this user in pg_hba.conf, or turn TLS on and remove upstream_tls.";
  return new PostgresError(SQLSTATE.notSupported, message, fix);
}

function notIam(): PostgresError {
  const message = "the server asks for this user's password, not for an IAM token";
  return new PostgresError(
    SQLSTATE.notSupported,
    message,
    "Turn on IAM authentication, and GRANT rds_iam to the user.",
  );
}

function unsupported(method: string): PostgresError {
  const fix = "Allow scram-sha-256, md5 or password for this user in pg_hba.conf.";
  return new PostgresError(
    SQLSTATE.notSupported,
    `the server asks for ${method} authentication, which is not supported`,
    fix,
  );
}
