import { deepEqual, doesNotMatch, equal, match } from "node:assert/strict";
import { postgresBin, startPostgres, unpackPostgres18 } from "../support/postgres.ts";
import { freePort } from "../support/programs.ts";
import { auditOf, KEY, Rig } from "../support/proxy.ts";
import {
  answerTo,
  listenTo,
  message,
  packet,
  readSized,
  readTyped,
  READY,
  scriptedServer,
  STARTUP,
} from "./scripted.ts";

const DEFINER = "language sql security definer as 'insert into public.orders values (9) returning 1'";

/** Each way to change data: how it is given to `reader`, and how the refusal names it. */
const RIGHTS = [
  ...["SUPERUSER", "CREATEROLE", "CREATEDB", "REPLICATION"].map((name) => [
    `alter role reader ${name}`,
    `${name} (an attribute of reader)`,
    `alter role reader no${name}`,
  ]),
  ...["INSERT", "UPDATE", "DELETE", "TRUNCATE", "TRIGGER"].map((name) => [
    `grant ${name} on orders to reader`,
    `${name} on table public.orders (granted to reader)`,
  ]),
  ...["pg_write_all_data", "pg_write_server_files", "pg_execute_server_program"].map((name) => [
    `grant ${name} to reader`,
    `membership of ${name}`,
  ]),
  ["grant delete on orders to public", "DELETE on table public.orders (granted to PUBLIC)"],
  ["grant update (id) on orders to reader", "UPDATE on table public.orders (granted to reader)"],
  ["grant insert on recent to reader", "INSERT on table public.recent (granted to reader)"],
  ["grant update on pg_authid to reader", "UPDATE on table pg_catalog.pg_authid (granted to reader)"],
  ["grant usage on sequence orders_id_seq to reader", "USAGE on sequence public.orders_id_seq (granted to reader)"],
  ["grant create on schema public to reader", "CREATE on schema public (granted to reader)"],
  ["grant create on database shop to reader", "CREATE on database shop (granted to reader)"],
  ["grant update on large object 77 to reader", "UPDATE on large object 77 (granted to reader)"],
  ["grant usage on foreign data wrapper far to reader", "USAGE on foreign data wrapper far (granted to reader)"],
  ["grant usage on foreign server away to reader", "USAGE on foreign server away (granted to reader)"],
  ["grant alter system on parameter archive_command to reader", "ALTER SYSTEM on parameter archive_command"],
  ["grant set on parameter lo_compat_privileges to reader", "SET on parameter lo_compat_privileges"],
  ["grant execute on function lo_export to reader", "EXECUTE on function pg_catalog.lo_export("],
  ["alter default privileges grant insert on tables to reader", "INSERT as a default privilege for role postgres"],
  ["alter database shop set lo_compat_privileges = on", "lo_compat_privileges", "alter database shop reset all"],
  ["grant middle to reader", "INSERT on table public.orders (granted to writer)"],
  ["grant creator to reader", "CREATEDB (an attribute of creator)"],
  ...["table orders", "schema public", "function total", "database other"].map((object) => [
    `alter ${object} owner to reader`,
    `ownership of ${object.split(" ")[0]}`,
    `alter ${object} owner to postgres`,
  ]),
  [
    "alter table orders owner to pg_monitor; grant pg_monitor to reader",
    "ownership of table public.orders (by pg_monitor)",
    "alter table orders owner to postgres; revoke pg_monitor from reader",
  ],
  [`create function f() returns int ${DEFINER}`, "EXECUTE on function public.f(), which is", "drop function f"],
  [
    "create function f() returns trigger language plpgsql security definer as 'begin return new; end'",
    "EXECUTE on function public.f(), which is",
    "drop function f",
  ],
  [
    `create function f(int, int) returns int ${DEFINER}; revoke all on function f from public;
    create aggregate a(int) (sfunc = f, stype = int)`,
    "EXECUTE on function public.a(integer)",
    "drop function f cascade",
  ],
  ["create extension dblink", "EXECUTE on function public.dblink", "drop extension dblink"],
  [
    `create function f(int, text) returns int language internal strict as 'be_lo_export';
    revoke all on function f from public; create aggregate a(text) (sfunc = f, stype = int, initcond = 77)`,
    "EXECUTE on function public.a(pg_catalog.text)",
    "drop function f cascade",
  ],
  [
    "create trusted language plperlu handler plpgsql_call_handler",
    "USAGE on language plperlu (granted to PUBLIC)",
    "drop language plperlu",
  ],
];

const RIGHTS_SINCE_17 = [
  [
    "create materialized view totals as select 1; grant maintain on totals to reader",
    "MAINTAIN on table public.totals (granted to reader)",
    "drop materialized view totals",
  ],
  ["grant pg_maintain to reader", "membership of pg_maintain"],
  ["alter default privileges grant maintain on tables to reader", "MAINTAIN as a default privilege"],
];

/** A server with a shop's data, and a listener for each name in `listeners`, with the role and keys given there. */
async function shop(rig, bin, listeners) {
  const db = await startPostgres(rig, rig.leaf, { bin });
  await db.sql("create database shop");
  await db.sql("create database other");
  const folder = await db.sql("show unix_socket_directories");
  const psql = (target, sql, ...more) =>
    rig.exec([`${postgresBin()}/psql`, "-XAtqw", "-v", "ON_ERROR_STOP=1", target, ...more, "-c", sql]);
  const admin = async (sql, database = "shop") => {
    const { stdout, stderr } = await psql(`host=${folder} port=${db.port} user=postgres dbname=${database}`, sql);
    doesNotMatch(stderr, /ERROR/, `${sql}\n${stderr}`);
    return stdout.trim();
  };
  await admin(`
    create table orders (id serial); insert into orders default values; create view recent as table orders;
    create function total() returns bigint language sql as 'select count(*) from orders';
    select lo_create(77); create foreign data wrapper far; create server away foreign data wrapper far;
    create role reader login noinherit password '${KEY}'; grant select on all tables in schema public to reader;
    create role writer login password '${KEY}'; grant insert on orders to writer;
    create role middle noinherit in role writer; create role creator createdb`);

  const entries = Object.entries(listeners).map(([name, { username, ...keys }]) => ({
    name,
    port: freePort(),
    upstream: `localhost:${db.port}`,
    database: "shop",
    auth: { type: "password", username, secret: { source: "file", path: "key" } },
    ...keys,
  }));
  const ports = Object.fromEntries(entries.map(({ name, port }) => [name, port]));
  const through = async (name, sql, more = "") => {
    const { stdout, stderr } = await psql(
      `host=127.0.0.1 port=${ports[name]} dbname=shop sslmode=disable ${more}`,
      sql,
    );
    return (stdout + stderr).trim();
  };
  rig.configure({ listeners: entries, audit: { path: "audit.jsonl" } });
  return { db, admin, through, ports, entries };
}

for (const version of ["the system's version", "version 18"]) {
  Deno.test(`a read-only listener on PostgreSQL, ${version}`, async (t) => {
    await using rig = await Rig.create();
    const bin = version === "version 18" ? `${await unpackPostgres18(rig)}/bin` : postgresBin();
    const { db, admin, through, ports, entries } = await shop(rig, bin, {
      reader: { username: "reader", read_only: true },
      guarded: { username: "writer", read_only: true },
      plain: { username: "writer" },
      own: { username: "reader" },
      made: { username: "cordon_reader", read_only: true },
    });
    const daemon = await rig.startWithLimits({});
    const forgetChecks = () => daemon.reload(daemon.snapshot.config);
    const count = "select count(*) from orders";

    await t.step("every right to change data is refused by name", async () => {
      let undo = "";
      const rights = version === "version 18" ? [...RIGHTS, ...RIGHTS_SINCE_17] : RIGHTS;
      for (const [give, named, takeBack = give.replace("grant", "revoke").replace(" to ", " from ")] of rights) {
        await admin(`${undo}; ${give}`);
        const answer = await answerTo(ports.reader, packet(3 << 16, "database\0shop\0\0") + message("X", ""));
        equal(answer.includes("role reader can change data through") && answer.includes(named), true, answer);
        undo = takeBack;
      }
      await admin(`${undo}; grant select on all tables in schema public to reader`);
      equal(await through("reader", count), "1");
    });

    await t.step("what any role can do does not lock it out", async () => {
      await forgetChecks();
      await admin(`create function hidden() returns int ${DEFINER}; revoke all on function hidden from public`);
      const own = "select lo_create(0) > 0; alter default privileges grant insert on tables to public";
      equal(await through("reader", own), "t");
      await forgetChecks();
      // A second login, while the first holds temporary objects.
      const again = `\\! ${postgresBin()}/psql -XAtc '${count}' 'host=127.0.0.1 port=${ports.reader} dbname=shop'`;
      const script = `create temp table t (id serial); grant all on t to public;
        create function pg_temp.f() returns int language sql security definer as 'select 1';`;
      const first = [`${postgresBin()}/psql`, "-XAtq", `host=127.0.0.1 port=${ports.own} dbname=shop`];
      equal(await rig.must(first, { input: `${script}\n${again}\n` }), "1\n");
    });

    await t.step("an agent that wipes or fills a table through a plain listener is stopped, and can read", async () => {
      await admin("grant select, delete on orders to writer");
      const wipe = "set default_transaction_read_only = off; with gone as (delete from orders returning 1) table gone";
      match(await through("guarded", wipe), /cordon: this listener is read-only.*HINT: .*cordon doctor/s);
      match(await through("reader", wipe), /permission denied for table orders/);
      match(await through("reader", "insert into orders values (2)"), /permission denied for table orders/);
      equal(await through("reader", "select total()"), "1");
      equal(await through("plain", wipe), "1");
      equal(await through("plain", "insert into orders values (2) returning id"), "2");
    });

    await t.step("a client's options, or its role's own settings, cannot mislead the check", async () => {
      await admin(`create schema decoy; grant usage on schema decoy to public; grant reader to writer;
        create view decoy.pg_roles as select * from pg_roles where rolname = 'reader'`);
      match(await through("guarded", count, "options='-c search_path=decoy,pg_catalog -c role=reader'"), /read-only/);
      await admin("alter role writer set search_path = decoy, pg_catalog; alter role writer set role = reader");
      match(await through("guarded", count), /read-only/);
    });

    await t.step("each database has its own verdict, and one that passed lasts a minute", async () => {
      await admin("create table notes (); grant insert on notes to reader", "other");
      equal(await through("reader", count), "1");
      match(await through("reader", "select 1", "dbname=other"), /INSERT on table public.notes/);
      // The server takes the last of two.
      const twice = packet(3 << 16, "database\0shop\0database\0other\0\0");
      match(await answerTo(ports.reader, twice + message("X", "")), /^E.*C28000.*public.notes/s);

      await forgetChecks();
      equal(await through("reader", count), "1");
      await admin("grant insert on orders to reader");
      equal(await through("reader", count), "1");
      const now = Date.now;
      using _clock = { [Symbol.dispose]: () => Date.now = now };
      Date.now = () => now() + 61_000;
      match(await through("reader", count), /INSERT on table public.orders/);
    });

    await t.step("a check that fails refuses the login", async () => {
      await admin("revoke insert on orders from reader; revoke select on pg_shdepend from public");
      match(await through("reader", count), /rights cannot be checked: permission denied/);
      await admin("grant select on pg_shdepend to public");
    });

    await t.step("the SQL that doctor prints makes a role that passes and can read", async () => {
      await admin(
        `create schema "odd ""name"; create table "odd ""name".t as select 5; grant update (id) on orders to public;
        grant create on schema public to public; grant usage on orders_id_seq to public;
        create function open() returns int ${DEFINER}; alter default privileges grant delete on tables to public`,
      );
      rig.configure({ listeners: entries.filter(({ name }) => name === "guarded") });
      const { status, message, fix } = (await rig.json("doctor")).findings.find(({ check }) => check === "listeners");
      equal(status, "fail");
      match(message, /role writer can change data/);
      await admin(fix.match(/^ {2}.*/gm).join("\n"));
      await admin(`alter role cordon_reader password '${KEY}'; create table later as select 6`);
      equal(await through("made", `table "odd ""name".t union all table later`), "5\n6");
    });

    await t.step("a standby passes, whatever its role may do", async () => {
      const data = await db.sql("show data_directory");
      rig.write(`${data}/standby.signal`, "");
      await db.restart();
      equal(await db.sql("select pg_is_in_recovery()"), "t");
      match(await through("guarded", "set role none; delete from public.orders"), /in a read-only transaction/);
      await db.sql("select pg_promote()");
      match(await through("guarded", count), /this listener is read-only/);
    });

    await daemon.stop();
    const refusals = auditOf(rig).filter(({ route, status }) => route === "guarded" && status === "28000");
    deepEqual([...new Set(refusals.map(({ decision }) => decision))], ["deny"]);
  });
}

Deno.test("a server that does not answer the check in full gets no client", async () => {
  await using rig = await Rig.create();
  const server = scriptedServer(rig, async (peer) => {
    await readSized(peer);
    await peer.send(READY);
    await readTyped(peer);
    await peer.send(message("C", "SET\0") + message("Z", "I"));
    await peer.rest();
  });
  const [port] = listenTo(rig, [{ port: server.port, settings: { read_only: true } }]);
  await rig.startWithLimits({});
  match(await answerTo(port, STARTUP + message("X", "")), /^E.*did not answer a query in full/s);
});
