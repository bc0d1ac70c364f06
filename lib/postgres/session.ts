import type { TrafficEvent } from "../audit/traffic.ts";
import { elapsedMs } from "../base/clock.ts";
import { CordonError, ignore, messageOf } from "../base/errors.ts";
import type { Client } from "../net/client.ts";
import { pump } from "../net/pump.ts";
import type { Wire } from "../net/wire.ts";
import type { Secret } from "../secrets/secret.ts";
import { type Connecting, withServer } from "./connect.ts";
import type { DatabaseContext } from "./context.ts";
import type { Database, Server } from "./database.ts";
import { answerFor, PostgresError, ServerError, SQLSTATE } from "./errors.ts";
import { askForToken, greet } from "./greet.ts";
import { logIn, type Session } from "./login.ts";
import { errorResponse } from "./messages.ts";
import { requireReadOnly, RoleCanWrite } from "./read_only/check.ts";
import { type Startup, startupAs } from "./startup.ts";

const OVER_LIMIT_MS = 1000;

interface Arrival {
  readonly database: Database;
  readonly context: DatabaseContext;
  readonly overLimit: boolean;
}

/** What became of one connection. */
interface Outcome {
  /** The name of the token that the client gave. */
  token?: string;
  /** Whether Cordon let the client log in, whatever the server then said. */
  admitted: boolean;
  /** It only asked to cancel a query. */
  cancel?: boolean;
  sqlstate?: string;
  error?: string;
}

/** Serves a connection to a listener to its end, and records it. */
export async function servePostgres(client: Client, options: Arrival): Promise<void> {
  const { database: { listener, authority }, context } = options;
  const [time, began] = [new Date(), elapsedMs()];
  const outcome = await converse(client, options);
  if (outcome) {
    const allowed = outcome.cancel ? "cancels a query of a live session" : `logs in as ${listener.auth.username}`;
    const event: TrafficEvent = {
      route: listener.name,
      token: outcome.token,
      ...authority,
      decision: !outcome.admitted ? "deny" : outcome.cancel ? "forward" : "inject",
      reason: outcome.admitted ? allowed : outcome.error ?? "no session has this cancel key",
      error: outcome.admitted ? outcome.error : undefined,
      status: outcome.sqlstate,
    };
    for (const hear of context.traffic) hear({ ...event, method: "SQL" });
    context.snapshot.audit?.record({
      time: time.toISOString(),
      kind: "database",
      ...event,
      bytes_in: client.wire.bytesRead,
      bytes_out: client.wire.bytesWritten,
      duration_ms: Math.round(elapsedMs() - began),
    });
  }
  await client.finish(context.limits.headMs);
}

/** Greets the client, logs in upstream and pipes. Undefined if the client never spoke. */
async function converse(
  client: Client,
  { database, context, overLimit }: Arrival,
): Promise<Outcome | undefined> {
  const { listener } = database;
  const outcome: Outcome = { admitted: false };
  try {
    client.allow(overLimit ? OVER_LIMIT_MS : context.limits.headMs);
    const opening = await greet(client, listener, context);
    if (!opening) return undefined;
    if (opening.kind === "cancel") {
      outcome.cancel = true;
      outcome.admitted = await cancel(client, context, opening);
      return outcome;
    }
    if (overLimit) throw new PostgresError(SQLSTATE.tooManyConnections, "too many connections are open", "Close some.");
    if (listener.require_token) outcome.token = await askForToken(client, context);

    outcome.admitted = true;
    client.allow(Infinity);
    const session = await logInWithRetry(client, database, context, opening);
    context.log.info("PostgreSQL: injecting credentials", { listener: listener.name, host: database.authority.host });
    await pipe(client, database, context, session);
    outcome.sqlstate = "00000";
  } catch (error) {
    const answer = answerFor(error);
    if (error instanceof RoleCanWrite) outcome.admitted = false;
    outcome.sqlstate = answer?.sqlstate;
    outcome.error = answer?.message ?? messageOf(error);
    const fix = error instanceof CordonError ? error.fix : undefined;
    context.log.warn("PostgreSQL: connection failed", { listener: listener.name, cause: outcome.error, fix });
    client.allow(context.limits.headMs);
    if (answer) await client.wire.write(errorResponse(answer)).catch(ignore);
  }
  return outcome;
}

async function logInWithRetry(
  client: Client,
  database: Database,
  context: DatabaseContext,
  startup: Startup,
): Promise<Session> {
  const { listener } = database;
  const packet = startupAs(listener.auth.username, startup);
  const attempt = async (password: Secret): Promise<Session> => {
    const how = connecting(client, context);
    const session = await withServer(database, how, (wire) => logIn(wire, packet, { listener, password }));
    if (listener.read_only) {
      const { parameters } = startup;
      await requireReadOnly(database, session, { ...how, address: addressOf(client.upstream!), password, parameters });
    }
    return session;
  };
  const password = await database.password.next();
  try {
    return await attempt(password);
  } catch (error) {
    client.upstream?.close();
    const replacement = error instanceof ServerError && error.rejectsPassword &&
      await database.password.replacementFor(password);
    if (!replacement) throw error;
    context.log.info("PostgreSQL: the password has changed", { listener: listener.name });
    return await attempt(replacement);
  }
}

function connecting(client: Client, { snapshot: { dialer }, limits }: DatabaseContext): Connecting {
  return { dialer, timeoutMs: limits.headMs, attach: (wire) => client.attach(wire) };
}

/** For a second connection that must reach the same server, although its name may have several addresses. */
function addressOf(upstream: Wire): string | undefined {
  return upstream.proxied ? undefined : upstream.conn.remoteAddr.hostname;
}

async function pipe(
  client: Client,
  server: Server,
  { sessions }: DatabaseContext,
  session: Session,
): Promise<void> {
  const upstream = client.upstream!;
  const { cancelKey, greeting } = session;
  if (cancelKey) sessions.set(cancelKey, { server, address: addressOf(upstream) });
  try {
    await client.wire.write(greeting);
    await pump(client.wire, upstream);
  } finally {
    if (cancelKey) sessions.delete(cancelKey);
  }
}

/** Passes a CancelRequest on if it is for one of our sessions, and tells whether it was. The protocol has no reply. */
async function cancel(
  client: Client,
  context: DatabaseContext,
  request: { key: string; packet: Uint8Array },
): Promise<boolean> {
  const session = context.sessions.get(request.key);
  if (!session) return false;
  await withServer(session.server, { ...connecting(client, context), address: session.address }, async (wire) => {
    await wire.write(request.packet);
    // The client takes our close to mean that the server has acted, so wait for the server's.
    await wire.fill();
  });
  return true;
}
