// The ways in which a role could change data, as far as the catalogue shows them. A client can undo any setting, and
// no parser of SQL finds every write, so only a lack of rights makes a session read-only.

import type { OwnSession } from "../query.ts";

/** One way to change data. */
export interface Right {
  /** `ATTRIBUTE`, `MEMBER`, `OWNER`, `SETTING`, or the keyword by which GRANT names the object, such as `TABLE`. */
  readonly kind: string;
  /** Such as `INSERT, UPDATE` or `SUPERUSER`. */
  readonly privileges: string;
  /** Quoted as SQL needs it. */
  readonly object: string;
  /** The role that has it, or `PUBLIC`. */
  readonly holder: string;
}

/** The login's role and every role that it inherits from or could become. A superuser's would be all there are. */
const OWN_ROLES =
  "rolname = session_user OR NOT (SELECT rolsuper FROM me) AND pg_has_role(session_user, oid, 'MEMBER')";

/** Of a row of pg_language. Some guides have a superuser mark PL/Python as trusted, which does not make it so. */
const REACHES_OUTSIDE = "(NOT lanpltrusted OR lanname ~ '^(c|internal|plpython3?u|plperlu|pltclu)$')";

/** Functions that act with rights other than their caller's. */
const PRIVILEGED = `
  SELECT p.oid FROM pg_proc p JOIN pg_language l ON l.oid = prolang
  WHERE prosecdef OR ${REACHES_OUTSIDE} AND lanname NOT IN ('c', 'internal')
    OR prosrc ~ '^(be_lo_export|pg_file_(write|rename|unlink)_v1_1|dblink_(connect|exec|record|open))$'`;

/** The privileges that could change data, for each kind of object that has an access list. */
const GUARDED = `
  SELECT CASE relkind WHEN 'S' THEN 'SEQUENCE' ELSE 'TABLE' END, tableoid, oid, relacl,
    -- MAINTAIN allows REFRESH, which can empty a materialized view.
    CASE relkind WHEN 'm' THEN '{MAINTAIN}' ELSE '{INSERT,UPDATE,DELETE,TRUNCATE,TRIGGER,USAGE}'::text[] END
  -- An update of pg_settings is only a SET.
  FROM pg_class WHERE relpersistence <> 't' AND oid <> 'pg_settings'::regclass
  UNION ALL SELECT 'TABLE', c.tableoid, c.oid, attacl, '{INSERT,UPDATE}'
  FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
  WHERE attacl IS NOT NULL AND NOT attisdropped AND relpersistence <> 't'
  UNION ALL SELECT 'SCHEMA', tableoid, oid, nspacl, '{CREATE}' FROM pg_namespace
  UNION ALL SELECT 'DATABASE', tableoid, oid, datacl, '{CREATE}' FROM pg_database WHERE datname = current_database()
  UNION ALL SELECT 'LARGE OBJECT', 'pg_largeobject'::regclass, oid, lomacl, '{UPDATE}'
  FROM pg_largeobject_metadata WHERE lomowner <> (SELECT oid FROM me)
  -- Even a temporary foreign table writes to the other server.
  UNION ALL SELECT 'FOREIGN SERVER', tableoid, oid, srvacl, '{USAGE}' FROM pg_foreign_server
  UNION ALL SELECT 'FOREIGN DATA WRAPPER', tableoid, oid, fdwacl, '{USAGE}' FROM pg_foreign_data_wrapper
  UNION ALL SELECT 'DEFAULT', tableoid, oid, defaclacl,
    CASE defaclobjtype WHEN 'S' THEN '{UPDATE,USAGE}'
      ELSE '{INSERT,UPDATE,DELETE,TRUNCATE,TRIGGER,MAINTAIN,CREATE}'::text[] END
  FROM pg_default_acl WHERE defaclrole <> (SELECT oid FROM me)
  -- Any role can write a temporary function in a language that it may use.
  UNION ALL SELECT 'LANGUAGE', tableoid, oid, coalesce(lanacl, acldefault('l', lanowner)), '{USAGE}'
  FROM pg_language WHERE lanpltrusted AND ${REACHES_OUTSIDE}
  UNION ALL SELECT 'ROUTINE', tableoid, oid, coalesce(proacl, acldefault('f', proowner)), '{EXECUTE}'
  FROM pg_proc
  WHERE prorettype <> 'event_trigger'::regtype AND pronamespace NOT IN (SELECT oid FROM temporary) AND oid IN (
    TABLE privileged
    -- An aggregate may call whatever its owner may.
    UNION ALL SELECT aggfnoid::oid
    FROM pg_aggregate, unnest(ARRAY[aggtransfn, aggfinalfn, aggcombinefn, aggmtransfn, aggminvtransfn, aggmfinalfn]) part
    WHERE part::oid IN (TABLE privileged))`;

/** Since PostgreSQL 15. */
const GUARDED_SETTINGS = `
  UNION ALL SELECT 'PARAMETER', tableoid, oid, paracl,
    CASE WHEN parname ~ 'lo_compat_privileges|_libraries$' THEN '{"ALTER SYSTEM",SET}' ELSE '{"ALTER SYSTEM"}'::text[] END
  FROM pg_parameter_acl`;

/** Up to `limit` of the login's rights to change data in its database, or of those that every role has. */
export async function rightsToWrite(
  { query, settings }: OwnSession,
  { limit, of = "login" }: { readonly limit: number; readonly of?: "login" | "everyone" },
): Promise<Right[]> {
  const hasParameterRights = !(parseInt(settings.get("server_version") ?? "") < 15);
  const rows = await query(`
    WITH me AS (SELECT oid, rolsuper FROM pg_roles WHERE rolname = session_user),
    mine AS (SELECT * FROM pg_roles WHERE ${of === "login" ? OWN_ROLES : "false"}),
    temporary AS (SELECT oid FROM pg_namespace WHERE nspname ~ '^pg_(toast_)?temp_'),
    privileged AS (${PRIVILEGED}),
    guarded (kind, classid, objid, acl, privileges) AS (${GUARDED} ${hasParameterRights ? GUARDED_SETTINGS : ""}),
    owned (classid, objid, owner) AS (
      SELECT classid, objid, refobjid FROM pg_shdepend
      WHERE deptype = 'o' AND dbid IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
        -- Any role may make these for itself.
        AND NOT (classid IN ('pg_largeobject'::regclass, 'pg_default_acl'::regclass) AND refobjid = (SELECT oid FROM me))
      -- What a built-in role such as pg_database_owner owns is not in pg_shdepend.
      UNION ALL SELECT tableoid, oid, relowner FROM pg_class WHERE relowner < 16384
      UNION ALL SELECT tableoid, oid, nspowner FROM pg_namespace WHERE nspowner < 16384
      UNION ALL SELECT tableoid, oid, proowner FROM pg_proc WHERE proowner < 16384
      UNION ALL SELECT tableoid, oid, typowner FROM pg_type WHERE typowner < 16384)

    SELECT 'ATTRIBUTE', attribute, '', rolname::text
    FROM mine, LATERAL (VALUES ('SUPERUSER', rolsuper), ('CREATEROLE', rolcreaterole), ('CREATEDB', rolcreatedb),
      ('REPLICATION', rolreplication)) AS attributes (attribute, held)
    WHERE held
    UNION ALL SELECT 'MEMBER', '', rolname, '' FROM mine
    WHERE rolname IN ('pg_write_all_data', 'pg_maintain', 'pg_write_server_files', 'pg_execute_server_program')
    UNION ALL SELECT 'SETTING', '', 'lo_compat_privileges', 'PUBLIC' WHERE current_setting('lo_compat_privileges')::bool
    UNION ALL SELECT 'OWNER', '', type || ' ' || identity, pg_get_userbyid(owner)
    FROM (SELECT * FROM owned WHERE owner IN (SELECT oid FROM mine) OFFSET 0) AS held, pg_identify_object(classid, objid, 0)
    WHERE identity IS NOT NULL AND coalesce(schema, '') !~ '^pg_(toast_)?temp'
    UNION ALL SELECT kind, privileges, (pg_identify_object(classid, objid, 0)).identity,
      CASE grantee WHEN 0 THEN 'PUBLIC' ELSE pg_get_userbyid(grantee) END
    FROM (
      SELECT kind, classid, objid, grantee, string_agg(DISTINCT privilege_type, ', ') AS privileges
      FROM guarded, aclexplode(acl)
      WHERE privilege_type = ANY (privileges) AND (grantee = 0 OR grantee IN (SELECT oid FROM mine))
      GROUP BY kind, classid, objid, grantee) AS granted
    LIMIT ${limit}`);
  return rows.map(([kind = "", privileges = "", object = "", holder = ""]) => ({ kind, privileges, object, holder }));
}

/** Such as `INSERT on table public.orders (granted to PUBLIC)`. */
export function describeRight({ kind, privileges, object, holder }: Right): string {
  if (kind === "ATTRIBUTE") return `${privileges} (an attribute of ${holder})`;
  if (kind === "MEMBER") return `membership of ${object}`;
  if (kind === "SETTING") return `the server's setting ${object}`;
  if (kind === "OWNER") return `ownership of ${object} (by ${holder})`;
  if (kind === "DEFAULT") return `${privileges} as a default privilege ${object} (granted to ${holder})`;
  const why = kind === "ROUTINE" ? ", which is SECURITY DEFINER or reaches outside the database" : "";
  return `${privileges} on ${
    kind === "ROUTINE" ? "function" : kind.toLowerCase()
  } ${object}${why} (granted to ${holder})`;
}
