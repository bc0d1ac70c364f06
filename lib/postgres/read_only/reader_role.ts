import type { OwnSession } from "../query.ts";
import { type Right, rightsToWrite } from "./rights.ts";

const MAX_REVOKES = 100;

/** Statements that make a role which can read all of a session's database, and passes the read-only check. */
export async function readerRoleSql(session: OwnSession): Promise<{ role: string; statements: string[] }> {
  // The server quotes the names, and picks one that is free.
  const [[role, database] = []] = await session.query(`
    SELECT quote_ident(name), quote_ident(current_database())
    FROM generate_series(1, 100) AS count, concat('cordon_reader', nullif(count, 1)) AS name
    WHERE to_regrole(name) IS NULL ORDER BY count LIMIT 1`);
  const owners = await session.query(`
    SELECT DISTINCT quote_ident(nspname), quote_ident(pg_get_userbyid(relowner))
    FROM pg_namespace n LEFT JOIN pg_class ON relnamespace = n.oid
    WHERE nspname !~ '^pg_' AND nspname <> 'information_schema' ORDER BY 1, 2`);
  const everyones = await rightsToWrite(session, { of: "everyone", limit: MAX_REVOKES });
  const statements = [
    `CREATE ROLE ${role} LOGIN;`,
    `GRANT CONNECT ON DATABASE ${database} TO ${role};`,
    ...[...new Set(owners.map(([schema]) => schema))].flatMap((schema) => [
      `GRANT USAGE ON SCHEMA ${schema} TO ${role};`,
      `GRANT SELECT ON ALL TABLES IN SCHEMA ${schema} TO ${role};`,
      `GRANT SELECT ON ALL SEQUENCES IN SCHEMA ${schema} TO ${role};`,
    ]),
    ...owners.filter(([, owner]) => owner).map(([schema, owner]) =>
      `ALTER DEFAULT PRIVILEGES FOR ROLE ${owner} IN SCHEMA ${schema} GRANT SELECT ON TABLES TO ${role};`
    ),
    ...everyones.length > 0 ? ["-- Every role has these rights. Grant them anew to the roles that need them."] : [],
    ...everyones.map(revocation),
    ...everyones.length === MAX_REVOKES ? ["-- There may be more. Run `cordon doctor` again."] : [],
  ];
  return { role: role!, statements };
}

function revocation({ kind, privileges, object }: Right): string {
  if (kind === "SETTING") return `-- Turn ${object} off in the server's settings.`;
  if (kind !== "DEFAULT") return `REVOKE ${privileges} ON ${kind} ${object} FROM PUBLIC;`;
  // Such as `for role app in schema public on tables`.
  const split = object.lastIndexOf(" on ");
  return `ALTER DEFAULT PRIVILEGES ${object.slice(0, split)} REVOKE ${privileges}${object.slice(split)} FROM PUBLIC;`;
}
