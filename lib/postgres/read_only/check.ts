import { elapsedMs } from "../../base/clock.ts";
import { oncePerObject } from "../../base/memo.ts";
import type { Server } from "../database.ts";
import { PostgresError, ServerError, SQLSTATE } from "../errors.ts";
import type { Session } from "../login.ts";
import { type OwnLogin, type OwnSession, withOwnSession } from "../query.ts";
import { describeRight, rightsToWrite } from "./rights.ts";

const KEPT_MS = 60_000;
const RIGHTS_NAMED = 3;

export class RoleCanWrite extends PostgresError {}

/** The checks of a listener that are under way or have passed, by address and database. A reload drops them. */
const checksOf = oncePerObject((_: Server) => new Map<string, { began: number; passed: Promise<void> }>());

/**
 * Throws unless a client's session can change no data. `login` is how that session was opened. The role's rights are
 * read on another connection, since a client's start-up options could change what the queries mean.
 */
export async function requireReadOnly(server: Server, session: Session, login: OwnLogin): Promise<void> {
  if (isStandby(session)) return;
  const parameters = login.parameters.filter(([name]) => name === "database");
  const [checks, key, now] = [checksOf(server), JSON.stringify([login.address, parameters]), elapsedMs()];
  for (const [key, { began }] of checks) if (now - began > KEPT_MS) checks.delete(key);
  if (!checks.has(key)) {
    const passed = withOwnSession(server, { ...login, parameters }, async (own) => {
      const refusal = await refusalFor(server, own);
      if (refusal) throw refusal;
    });
    checks.set(key, { began: now, passed });
    // A refusal is not kept, so that a REVOKE helps at once.
    passed.catch(() => checks.delete(key));
  }
  await checks.get(key)!.passed.catch((error) => {
    if (!(error instanceof ServerError)) throw error;
    throw new PostgresError(error.sqlstate, `the role's rights cannot be checked: ${error.message}`, error.fix);
  });
}

/** The server says so at each login, from version 14. */
export function isStandby({ settings }: Session): boolean {
  return settings.get("in_hot_standby") === "on";
}

/** Why a read-only listener cannot use its role in a session's database, if it cannot. */
export async function refusalFor({ listener }: Server, session: OwnSession): Promise<RoleCanWrite | undefined> {
  const rights = await rightsToWrite(session, { limit: RIGHTS_NAMED + 1 });
  if (rights.length === 0) return undefined;
  const named = rights.map((right, index) => index < RIGHTS_NAMED ? describeRight(right) : "and more").join("; ");
  return new RoleCanWrite(
    SQLSTATE.notAuthorised,
    `this listener is read-only, but role ${listener.auth.username} can change data through ${named}`,
    "Revoke that, or use a role that can only read. `cordon doctor` prints the SQL that makes one.",
  );
}
