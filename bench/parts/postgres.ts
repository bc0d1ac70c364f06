import { postgresBin } from "../../tests/support/postgres.ts";
import { freePort, must } from "../../tests/support/programs.ts";
import { pgbench } from "../load.ts";
import { startBareRelay, startPgBouncer } from "../peers.ts";
import { compare } from "../report.ts";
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
    goals: { PgBouncer: 0.85 },
    unit: "transaction",
  });
}
