// Queries of Cordon's own, on a connection of its own. A client's queries are never read.

import { serialize } from "pg-protocol";
import { ignore } from "../base/errors.ts";
import type { Wire } from "../net/wire.ts";
import { type Connecting, withServer } from "./connect.ts";
import type { Server } from "./database.ts";
import { lost } from "./errors.ts";
import { type Account, logIn, readError, type Session } from "./login.ts";
import { PasswordMask } from "./mask.ts";
import { parseServerMessage, readMessage, TERMINATE, violation } from "./messages.ts";
import { type Startup, startupAs } from "./startup.ts";

const MAX_ANSWERS = 4 << 20;
// A role may give itself default settings. None of them may change what a query means.
const NEUTRAL = "SET LOCAL ROLE NONE; SET LOCAL search_path = pg_catalog, pg_temp; SET LOCAL jit = off;";

export interface OwnSession extends Session {
  /** Gives the rows of one SELECT. A null is an empty string. */
  query(sql: string): Promise<string[][]>;
}

export interface OwnLogin extends Omit<Connecting, "attach">, Pick<Account, "password"> {
  /** The start-up parameters that name the database. */
  readonly parameters: Startup["parameters"];
}

/** Logs in, runs `talk` and leaves. */
export async function withOwnSession<T>(
  server: Server,
  { password, parameters, ...connecting }: OwnLogin,
  talk: (session: OwnSession) => Promise<T>,
): Promise<T> {
  const { listener } = server;
  const startup = startupAs(listener.auth.username, {
    kind: "startup",
    version: 3 << 16,
    parameters: [["application_name", "cordon"], ["client_encoding", "UTF8"], ...parameters],
  });
  const mask = new PasswordMask(password, startup);
  using wires = new DisposableStack();
  return await withServer(server, { ...connecting, attach: (wire) => wires.use(wire) }, async (wire) => {
    const session = await logIn(wire, startup, { listener, password });
    const result = await talk({ ...session, query: (sql) => select(wire, sql, mask) });
    await wire.write(TERMINATE).catch(ignore);
    return result;
  });
}

async function select(wire: Wire, sql: string, mask: PasswordMask): Promise<string[][]> {
  await wire.write(serialize.query(`${NEUTRAL} ${sql}`)).catch(ignore);
  const rows: string[][] = [];
  let isComplete = false;
  while (wire.bytesRead < MAX_ANSWERS) {
    const message = await readMessage(wire);
    if (!message) throw lost(wire);
    if (message.type === "E") throw readError(message, mask, false);
    if (message.type === "D") rows.push(parseServerMessage(message).fields!.map((field) => field ?? ""));
    if (message.type === "C") isComplete = parseServerMessage(message).text === `SELECT ${rows.length}`;
    if (message.type === "Z") break;
  }
  // No rows may be good news, so they must not be mistaken for no answer.
  if (!isComplete) throw violation("the server did not answer a query in full");
  return rows;
}
