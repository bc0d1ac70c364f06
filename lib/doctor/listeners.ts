import { toLatin1, utf8 } from "../base/bytes.ts";
import { printable } from "../base/log.ts";
import type { Listener } from "../config/types/listener.ts";
import type { Outbound } from "../daemon/outbound.ts";
import { ServerError, SQLSTATE } from "../postgres/errors.ts";
import { withOwnSession } from "../postgres/query.ts";
import { isStandby, refusalFor } from "../postgres/read_only/check.ts";
import { readerRoleSql } from "../postgres/read_only/reader_role.ts";
import type { Project } from "../project/project.ts";
import { SecretResolver } from "../secrets/resolver.ts";
import { SecretError } from "../secrets/secret.ts";
import { outboundFor, PATIENCE_MS } from "./outbound.ts";
import { fail, failures, ok, type Verdict, warn } from "./verdict.ts";

const DEFAULT_DATABASE = "postgres";
const [NO_SUCH_DATABASE, NO_PRIVILEGE] = ["3D000", "42501"];
const LOGIN_FIXES = {
  password: "Check the listener's username, and the value of its secret.",
  aws_iam: "Check the listener's username and region, that `upstream` is the RDS endpoint itself, and that the keys " +
    "are allowed rds-db:connect.",
};

/** Logs in to each listener's server, and reads the role's rights for one that is read-only. */
export async function* checkListeners({ config }: Project): AsyncGenerator<Verdict> {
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
  const name = listener.database ?? DEFAULT_DATABASE;
  const parameters = [["database", toLatin1(utf8(name))], ["application_name", "cordon doctor"]] as const;
  const login = { dialer, timeoutMs: PATIENCE_MS, parameters, password: await database.password.next() };
  return await withOwnSession(database, login, async (session) => {
    const { message } = loggedIn(listener);
    if (!listener.read_only) return ok(message);
    if (isStandby(session)) return ok(`${message}; the server is a standby`);
    const refusal = await refusalFor(database, session);
    if (!refusal) return ok(`${message}, which cannot change data in ${name}`);
    const { role, statements } = await readerRoleSql(session);
    const which = listener.database === undefined ? " (to check another, set `database` on the listener)" : "";
    return fail(
      refusal.message,
      [
        `For a role that can only read, run this as an administrator in the database ${name}${which}:`,
        ...statements.map((statement) => `  ${statement}`),
        `Then give ${role} a password, as with psql's \\password, and make it the listener's username.`,
      ].join("\n"),
    );
  });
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
    if (aboutDatabase && listener.read_only) {
      return warn("the role's rights were not checked", "Set `database` on the listener to the one that clients use.");
    }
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
