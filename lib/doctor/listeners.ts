import { toLatin1, utf8 } from "../base/bytes.ts";
import { ignore } from "../base/errors.ts";
import { printable } from "../base/log.ts";
import type { Config } from "../config/types/config.ts";
import type { Listener } from "../config/types/listener.ts";
import type { Outbound } from "../daemon/outbound.ts";
import type { Wire } from "../net/wire.ts";
import { withServer } from "../postgres/connect.ts";
import { ServerError, SQLSTATE } from "../postgres/errors.ts";
import { logIn } from "../postgres/login.ts";
import { TERMINATE } from "../postgres/messages.ts";
import { type Startup, startupAs } from "../postgres/startup.ts";
import { SecretResolver } from "../secrets/resolver.ts";
import { SecretError } from "../secrets/secret.ts";
import { outboundFor, PATIENCE_MS } from "./outbound.ts";
import { failures, ok, type Verdict, warn } from "./verdict.ts";

const DEFAULT_DATABASE = "postgres";
const [NO_SUCH_DATABASE, NO_PRIVILEGE] = ["3D000", "42501"];
const LOGIN_FIXES = {
  password: "Check the listener's username, and the value of its secret.",
  aws_iam: "Check the listener's username and region, that `upstream` is the RDS endpoint itself, and that the keys " +
    "are allowed rds-db:connect.",
};

/** Logs in to each listener's server, and leaves without a query. */
export async function* checkListeners(config: Config): AsyncGenerator<Verdict> {
  if (config.listeners.length === 0) return;
  using secrets = new SecretResolver(config);
  const outbound = await outboundFor(config, secrets);
  const verdicts = await Promise.all(config.listeners.map(async (listener) => {
    const verdict = await tryLogin(listener, outbound).catch((error) => verdictFor(error, listener));
    return { ...verdict, message: `listener ${listener.name}: ${printable(verdict.message)}` };
  }));
  yield* verdicts;
}

async function tryLogin(listener: Listener, { dialer, databaseFor }: Outbound): Promise<Verdict> {
  const database = databaseFor(listener);
  const { username } = listener.auth;
  const startup: Startup = {
    kind: "startup",
    version: 3 << 16,
    parameters: [
      ["database", toLatin1(utf8(listener.database ?? DEFAULT_DATABASE))],
      ["application_name", "cordon doctor"],
    ],
  };
  const password = await database.password.next();
  using wires = new DisposableStack();
  const attach = (wire: Wire): Wire => wires.use(wire);
  await withServer(database, { dialer, timeoutMs: PATIENCE_MS, attach }, async (wire) => {
    await logIn(wire, startupAs(username, startup), { listener, password });
    await wire.write(TERMINATE).catch(ignore);
  });
  return loggedIn(listener);
}

function loggedIn({ upstream, upstream_tls = "verify-full", auth }: Listener): Verdict {
  return ok(`logged in to ${upstream} as ${auth.username} (${upstream_tls === "none" ? "no TLS" : upstream_tls})`);
}

function verdictFor(error: unknown, listener: Listener): Verdict {
  if (error instanceof SecretError) return warn("no login was tried, since its secret cannot be read", error.fix!);
  const failure = failures(error)[0]!;
  if (!(error instanceof ServerError)) return failure;
  const { sqlstate, message, rejectsPassword } = error;
  const aboutDatabase = sqlstate === NO_SUCH_DATABASE || sqlstate === NO_PRIVILEGE;
  if (listener.database === undefined) {
    // The database was only our guess. PostgreSQL looks for it once it has accepted the password.
    if (aboutDatabase) return loggedIn(listener);
    if (sqlstate === SQLSTATE.notAuthorised && message.includes(`"${DEFAULT_DATABASE}"`) && !rejectsPassword) {
      return warn(message, "Set `database` on the listener, so that the right one is tried; or check pg_hba.conf.");
    }
  }
  const fix = aboutDatabase
    ? "Check the listener's `database`, and that its user may connect to it."
    : rejectsPassword
    ? LOGIN_FIXES[listener.auth.type]
    : "Check the server's pg_hba.conf and its log.";
  return { ...failure, fix: failure.fix ? printable(failure.fix) : fix };
}
