import { postgresBin } from "../../tests/support/postgres.ts";
import { freePort, must } from "../../tests/support/programs.ts";
import { KEY } from "../../tests/support/proxy.ts";
import { pgbench, timed } from "../load.ts";
import { startBareRelay, startPgBouncer } from "../peers.ts";
import { compare, number, target } from "../report.ts";
import { database, ENV_SECRET, rig, startCordon } from "../rig.ts";

export async function postgres() {
  const server = await database();
  const port = freePort();
  const auth = { type: "password", username: "md5_user", secret: ENV_SECRET };
  await using cordon = await startCordon({
    listeners: [{ name: "db", port, upstream: `localhost:${server.port}`, auth }],
  });
  await must([`${postgresBin()}/pgbench`, "-iq", `host=127.0.0.1 port=${port} dbname=postgres user=app`]);
  await compare("`pgbench -S -c 8`", {
    contenders: {
      Cordon: { port, pid: cordon.pid },
      PgBouncer: await startPgBouncer(rig, server),
      "bare Deno relay": await startBareRelay(rig, server),
    },
    load: pgbench,
    unit: "transaction",
  });
  await readOnly(server);
}

/** What `read_only` adds to a login, and how long its check takes, with 10,000 tables that the role may read. */
async function readOnly(server) {
  await server.sql(`create role reader login password '${KEY}'; create schema many`);
  // In batches, since one transaction cannot lock them all.
  await server.sql(`do $$ begin for i in 1..10000 loop
    execute format('create table many.t%s (id int); grant select on many.t%1$s to reader', i);
    if i % 500 = 0 then commit; end if;
  end loop; end $$`);
  const auth = { type: "password", username: "reader", secret: ENV_SECRET };
  const listeners = [true, false].map((read_only) => (
    { name: `db-${read_only}`, port: freePort(), upstream: `localhost:${server.port}`, auth, read_only }
  ));
  await using cordon = await startCordon({ listeners });
  const [checked, plain] = listeners.map(({ port }) => ({ port, pid: cordon.pid }));
  const to = ({ port }) => `host=127.0.0.1 port=${port} dbname=postgres user=reader sslmode=disable`;

  const logIn = (listener) => timed(() => must([`${postgresBin()}/psql`, "-Xc", "", to(listener)]));
  await logIn(plain);
  const ms = await logIn(checked);
  const goal = "under 1,000 ms";
  target("First read-only login, 10,000 tables", { measured: `${number(ms)} ms`, goal, met: ms < 1000 });

  const script = rig.write("login.sql", "select 1");
  const logins = async (listener) => {
    const report = await must([`${postgresBin()}/pgbench`, "-nC", "-T2", "-f", script, to(listener)]);
    const count = Number(/processed: (\d+)/.exec(report)[1]);
    return { count, rate: Number(/tps = ([\d.]+)/.exec(report)[1]) };
  };
  // A login that costs 1.2 times as much has 0.833 of the rate.
  await compare("Read-only logins", {
    contenders: { "read-only": checked, plain },
    load: logins,
    goals: { plain: 0.84 },
    unit: "login",
  });
}
