import { deepEqual, equal, match, ok } from "node:assert/strict";
import { postgresBin, startPostgres, unpackPostgres18 } from "../support/postgres.ts";
import { background, eventually, freePort, ROOT } from "../support/programs.ts";
import { auditOf, Rig } from "../support/proxy.ts";

// SASLprep changes the ligature and the no-break space.
const PASSWORD = "pä\u00a0ssﬁwörd 密码";

function listenerFor(rig, name, server, { username = "app", password = PASSWORD, ...rest } = {}) {
  const auth = {
    type: "password",
    username,
    secret: { source: "file", path: rig.write(`${name}.password`, password) },
  };
  return { name, port: freePort(), upstream: `localhost:${server.port}`, ...rest, auth };
}

Deno.test("listeners in front of a real PostgreSQL", async (t) => {
  await using rig = await Rig.create();
  const db = await startPostgres(rig, rig.leaf);
  await db.sql(
    `create role app login createdb password '${PASSWORD}'; create role clear_user login password '${PASSWORD}';
    create role rotating login password 'first'; create role gss_user login; grant all on schema public to app;
    set password_encryption = md5; create role md5_user login password '${PASSWORD}'`,
  );
  const options = {
    main: {},
    md5: { username: "md5_user" },
    clear: { username: "clear_user" },
    gss: { username: "gss_user" },
    rotating: { username: "rotating", password: "first" },
    require: { client_tls: "require" },
    disable: { client_tls: "disable" },
    token: { require_token: true },
    down: { upstream: `localhost:${freePort()}` },
  };
  const listeners = Object.entries(options).map(([name, rest]) => listenerFor(rig, name, db, rest));
  rig.configure({ listeners, audit: { path: "audit.jsonl" } });
  await rig.ok("setup");
  const proxy = await rig.start("--log-level debug");

  const portOf = (name) => listeners.find((listener) => listener.name === name).port;
  const conninfo = (name, more = "") => `host=localhost port=${portOf(name)} user=anyone dbname=postgres ${more}`;
  const psqlArgs = (
    name,
    sql,
    more,
  ) => [`${postgresBin()}/psql`, "-XAtqw", "-v", "VERBOSITY=verbose", conninfo(name, more), "-c", sql];
  const psql = async (name, sql, more = "", options = {}) => {
    const { stdout, stderr } = await rig.exec(psqlArgs(name, sql, more), options);
    return (stdout + stderr).trim();
  };
  const whoAmI = (name, more) => psql(name, "select current_user", more);

  await t.step("SCRAM, MD5 and cleartext log in as the configured user, over TLS", async () => {
    deepEqual([await whoAmI("main"), await whoAmI("md5"), await whoAmI("clear")], ["app", "md5_user", "clear_user"]);
    const sql = "select ssl, current_setting('application_name') from pg_stat_ssl where pid = pg_backend_pid()";
    equal(await psql("main", sql, "sslmode=disable application_name=mine"), "t|mine");
  });

  await t.step("client TLS follows its mode, and verifies for each loopback name", async () => {
    const hasIpv6 = rig.exists("/proc/net/if_inet6") && /\blo$/m.test(rig.read("/proc/net/if_inet6"));
    for (const host of ["localhost", "127.0.0.1", ...hasIpv6 ? ["::1"] : []]) {
      equal(await whoAmI("require", `host=${host} sslmode=verify-full sslrootcert=${rig.ca}`), "app");
    }
    match(await whoAmI("require", "sslmode=disable"), /requires TLS/);
    match(await whoAmI("disable", "sslmode=require"), /does not support SSL/);
    equal(await whoAmI("disable", "sslmode=prefer"), "app");
  });

  await t.step("COPY goes both ways, and pg_dump restores", async () => {
    const rows = Array.from({ length: 50_000 }, (_, i) => `${i}\tü${i}`).join("\n");
    await psql("main", "create table t (n int, s text); copy t from stdin", "", { input: `${rows}\n` });
    ok(await psql("main", "copy t to stdout") === rows);
    await psql("main", "create database copied");
    await rig.must([`${postgresBin()}/pg_dump`, "-Fc", "-t", "t", "-f", "dump", conninfo("main")]);
    await rig.must([`${postgresBin()}/pg_restore`, "-d", conninfo("main", "dbname=copied"), "dump"]);
    equal(await psql("main", "select count(*), current_database() from t", "dbname=copied"), "50000|copied");
  });

  await t.step("a 100 MB result arrives whole", async () => {
    await rig.must([...psqlArgs("main", "select repeat('x', 999) from generate_series(1, 100000)"), "-o", "big"]);
    equal(Deno.statSync(rig.path("big")).size, 100_000_000);
  });

  await t.step("pgbench and npm's pg work, LISTEN and NOTIFY included", async () => {
    await rig.must([`${postgresBin()}/pgbench`, "-iq", conninfo("main")]);
    match(await rig.must([`${postgresBin()}/pgbench`, "-C", "-c4", "-t10", conninfo("main")]), /processed: 40\/40/);
    const printed = await rig.must([
      "node",
      `${ROOT}/tests/clients/query_with_pg.js`,
      `postgres://x@127.0.0.1:${portOf("main")}/postgres`,
    ]);
    deepEqual(JSON.parse(printed), { who: "app", echo: "ü", heard: "héllo" });
  });

  const sleeping = () =>
    eventually(async () => await db.sql("select count(*) from pg_stat_activity where wait_event = 'PgSleep'") === "1");

  await t.step("Ctrl-C in psql stops the query, even after a reload", async () => {
    await using client = background(psqlArgs("require", "select pg_sleep(100)"), rig.options());
    await sleeping();
    await rig.ok("reload");
    client.kill("SIGINT");
    await client.exited;
    match(client.output, /57014: canceling statement/);
  });

  await t.step("a rotated password is picked up with no restart", async () => {
    equal(await whoAmI("rotating"), "rotating");
    await db.sql("alter role rotating password 'second'");
    match(await whoAmI("rotating"), /password authentication failed for user "rotating"/);
    rig.write("rotating.password", "second\n");
    equal(await whoAmI("rotating"), "rotating");
  });

  await t.step("failures are readable errors", async () => {
    match(await whoAmI("down"), /cordon: localhost:\d+ cannot be reached.*HINT: +Check that the server is running/s);
    match(await whoAmI("gss"), /GSSAPI authentication, which is not supported/);
    match(await whoAmI("main", "dbname=none"), /database "none" does not exist/);
    await db.sql("revoke connect on database template1 from public");
    match(await whoAmI("main", "dbname=template1"), /DETAIL: +User does not have CONNECT privilege/);
  });

  await t.step("require_token takes only a token, and revoking it ends the session", async () => {
    match(await whoAmI("token", "password=guess"), /must be a proxy token/);
    const client = rig.spawn(["run", "--", ...psqlArgs("token", "select pg_sleep(100)")]);
    await sleeping();
    await rig.ok("token revoke default");
    await client.exited;
    match(client.output, /connection to server was lost/);
  });

  await t.step("each connection is in the audit file, and the password is nowhere", async () => {
    await proxy.stop();
    const records = auditOf(rig).map(({ kind, route, token, decision, status }) =>
      [kind, route, token, decision, status].join()
    );
    for (
      const expected of ["main,,inject,00000", "token,,deny,28P01", "token,default,inject,00000", "down,,inject,08001"]
    ) {
      ok(records.includes(`database,${expected}`), expected);
    }
    ok(!(proxy.output + rig.read("audit.jsonl")).includes("密码"));
  });
});

Deno.test("direct TLS, protocol 3.2 and cancelling in TLS work with version 18, and 3.2 falls back on an older server", async () => {
  await using rig = await Rig.create();
  const pg18 = await unpackPostgres18(rig);
  const servers = {
    new: await startPostgres(rig, rig.leaf, { bin: `${pg18}/bin` }),
    old: await startPostgres(rig, rig.leaf),
  };
  for (const db of Object.values(servers)) await db.sql(`create role app login password '${PASSWORD}'`);
  const listeners = Object.entries(servers).map(([name, db]) => listenerFor(rig, name, db));
  rig.configure({ listeners });
  await rig.start();

  const older = Number(await servers.old.sql("show server_version_num")) < 180_000;
  for (const [{ port }, version] of [[listeners[0], 30002], [listeners[1], older ? 30000 : 30002]]) {
    const conninfo = `host=localhost port=${port} user=x dbname=postgres sslmode=verify-full sslrootcert=${rig.ca} ` +
      "sslnegotiation=direct max_protocol_version=3.2";
    const argv = ["python3", `${ROOT}/tests/clients/query_with_libpq.py`, `${pg18}/lib/libpq.so.5`, conninfo];
    equal(await rig.must(argv), `${version} app 57014\n`);
  }
});
