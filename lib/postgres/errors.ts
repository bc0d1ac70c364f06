import { CordonError } from "../base/errors.ts";
import { DialError } from "../net/dial.ts";
import type { Wire } from "../net/wire.ts";
import { SecretError } from "../secrets/secret.ts";

/** The SQLSTATEs that Cordon itself answers with. */
export const SQLSTATE = {
  cannotConnect: "08001",
  connectionFailure: "08006",
  protocolViolation: "08P01",
  notSupported: "0A000",
  notAuthorised: "28000",
  wrongPassword: "28P01",
  tooManyConnections: "53300",
} as const;

/** A failure that reaches the client as an ErrorResponse. */
export class PostgresError extends CordonError {
  readonly sqlstate: string;

  constructor(sqlstate: string, message: string, fix?: string) {
    super(message, fix);
    this.sqlstate = sqlstate;
  }
}

/** An error that the server sent. */
export class ServerError extends PostgresError {
  /** Whether it was the answer to a password. */
  readonly rejectsPassword: boolean;
  readonly detail: string | undefined;

  constructor(sqlstate: string, message: string, more: { hint?: string; detail?: string; rejectsPassword: boolean }) {
    super(sqlstate, message, more.hint);
    this.detail = more.detail;
    this.rejectsPassword = more.rejectsPassword;
  }
}

/** The error for a server whose input has ended during the login. */
export function lost(wire: Wire): PostgresError {
  const message = wire.timedOut ? "the server did not answer in time" : "the server closed the connection";
  return new PostgresError(SQLSTATE.connectionFailure, `${message} during the login`, "Check the server's log.");
}

/** The answer for a failure, or undefined if it is only that the client has gone. */
export function answerFor(error: unknown): PostgresError | undefined {
  if (error instanceof PostgresError) return error;
  if (error instanceof DialError) return new PostgresError(SQLSTATE.cannotConnect, error.message, error.fix);
  if (error instanceof SecretError) {
    return new PostgresError(SQLSTATE.notAuthorised, `the password cannot be read: ${error.message}`, error.fix);
  }
  return undefined;
}
