// `upstream_tls` and doctor's login, against real servers.

import { deepEqual, equal, match, ok } from "node:assert/strict";
import { rdsToken } from "../../lib/auth/aws/rds_token.ts";
import { validateConfig } from "../../lib/config/validate.ts";
import { postgresBin, startPostgres } from "../support/postgres.ts";
import { background, eventually, freePort } from "../support/programs.ts";
import { KEY, Rig } from "../support/proxy.ts";
import { FROM_SOURCE } from "../support/sandbox.ts";
import { certificate } from "../tls/certificates.ts";

const authAs = (username, path = "key") => ({ type: "password", username, secret: { source: "file", path } });

Deno.test("servers as people set them up: self-signed under another name, and with no TLS", async (t) => {
  await using rig = await Rig.create();
  const self = await certificate(rig, "project-instance", { key: "-newkey rsa:2048" });
  const [secured, bare] = await Promise.all([startPostgres(rig, self), startPostgres(rig, undefined)]);
  for (const db of [secured, bare]) {
    await db.sql(`create role app login password '${KEY}'; create role clear_user login password '${KEY}';
      grant all on schema public to app`);
  }
  rig.write("stale", "stale");
  const verifyCa = { upstream_tls: "verify-ca", upstream_ca_path: self.path };
  const listeners = Object.entries({
    nothingSet: [secured, {}],
    caSet: [secured, { upstream_ca_path: self.path }],
    verifyCa: [secured, verifyCa],
    declined: [bare, {}],
    none: [bare, { upstream_tls: "none" }],
    clear: [bare, { upstream_tls: "none", auth: authAs("clear_user") }],
    stale: [secured, { ...verifyCa, auth: authAs("app", "stale") }],
    missing: [secured, { ...verifyCa, database: "nö" }],
  }).map(([name, [{ port }, rest]]) => ({
    name,
    port: freePort(),
    upstream: `localhost:${port}`,
    auth: authAs("app"),
    ...rest,
  }));
  rig.configure({ listeners });

  await t.step("doctor logs in to each, and says why it could not", async () => {
    const { stdout } = await rig.cordon("doctor");
    for (
      const expected of [
        /verifyCa: logged in to localhost:\d+ as app \(verify-ca\)/,
        /none: logged in to .* \(no TLS\)/,
        /stale: password authentication failed for user "app"\s.*its secret/,
        /missing: database "nö" does not exist\s.*`database`/,
        /declined: .* declined TLS/,
      ]
    ) match(stdout, expected);
    await bare.sql("revoke connect on database postgres from public");
    match((await rig.cordon("doctor")).stdout, /none: logged in/);
    await bare.sql("grant connect on database postgres to public");
    ok(!stdout.includes(KEY));
  });

  await rig.start();
  const conninfo = (name) =>
    `host=localhost port=${listeners.find((one) => one.name === name).port} user=x dbname=postgres`;
  const argv = (name, sql) => [`${postgresBin()}/psql`, "-XAtq", conninfo(name), "-c", sql];
  const psql = async (name, sql = "select ssl from pg_stat_ssl where pid = pg_backend_pid()", options = {}) => {
    const { stdout, stderr } = await rig.exec(argv(name, sql), options);
    return (stdout + stderr).trim();
  };

  await t.step("each hint names what is still to do, and doing it works", async () => {
    match(await psql("nothingSet"), /for project-instance, not localhost.*"verify-ca".* and name the server's own CA/s);
    match(await psql("caSet"), /set upstream_tls = "verify-ca" on the listener\.$/m);
    match(await psql("declined"), /set upstream_tls = "none"/);
    deepEqual([await psql("verifyCa"), await psql("none")], ["t", "f"]);
  });

  await t.step("without TLS, a password is never sent in cleartext", async () => {
    match(await psql("clear"), /asks for the password in cleartext/);
  });

  await t.step("a cancel request takes the path of its session, even after a reload", async () => {
    for (const [name, db] of [["verifyCa", secured], ["none", bare]]) {
      await using client = background(argv(name, "select pg_sleep(100)"), rig.options());
      await eventually(async () =>
        await db.sql("select count(*) from pg_stat_activity where wait_event = 'PgSleep'") === "1"
      );
      await rig.ok("reload");
      client.kill("SIGINT");
      await client.exited;
      match(client.output, /canceling statement/);
    }
  });

  await t.step("bulk data and many short sessions pass under a listener's own roots", async () => {
    const rows = Array.from({ length: 50_000 }, (_, i) => `${i}\t${"x".repeat(i % 200)}.`).join("\n");
    await psql("verifyCa", "create table t (n int, s text); copy t from stdin", { input: `${rows}\n` });
    ok(await psql("verifyCa", "copy t to stdout") === rows);
    const pgbench = [`${postgresBin()}/pgbench`, "-nC", "-c8", "-t5", "-f", rig.write("q.sql", "select 1")];
    match(await rig.must([...pgbench, conninfo("verifyCa")]), /processed: 40\/40/);
  });
});

Deno.test("aws_iam logs in to a real server that, like RDS, asks for a password inside TLS", async () => {
  await using rig = await Rig.create();
  const db = await startPostgres(rig, rig.leaf);
  const keys = { id: "AKIAREAL", secretKey: "the-real-secret-key", sessionToken: "t".repeat(400) };
  const { id: AccessKeyId, secretKey: SecretAccessKey, sessionToken: SessionToken } = keys;
  rig.write("key", JSON.stringify({ Version: 1, AccessKeyId, SecretAccessKey, SessionToken }));
  // The server cannot check a signature. So the clock stands still, and the one token of that moment is the password.
  const now = Date.now();
  const login = { authority: { host: "localhost", port: db.port }, username: "clear_user", region: "eu-west-1" };
  await db.sql(`create role clear_user login password '${rdsToken(keys, login, now)}'; create role app login`);
  const listeners = [["clear_user", "eu-west-1"], ["clear_user", "us-east-1"], ["app", "eu-west-1"]].map((
    [username, region],
    i,
  ) => ({
    name: `db${i}`,
    port: freePort(),
    upstream: `localhost:${db.port}`,
    auth: { ...authAs(username), type: "aws_iam", region },
  }));
  rig.configure({ listeners });
  rig.command = FROM_SOURCE.toSpliced(2, 0, "--preload", rig.write("clock.js", `Date.now = () => ${now};`));
  await rig.start();
  const psql = ({ port }) =>
    rig.exec([`${postgresBin()}/psql`, `host=localhost port=${port} user=x dbname=postgres`, "-XAtc", "select user"]);
  equal((await psql(listeners[0])).stdout, "clear_user\n");
  match((await psql(listeners[1])).stderr, /password authentication failed/);
  match((await psql(listeners[2])).stderr, /GRANT rds_iam/);
  const { stdout } = await rig.cordon("doctor");
  match(stdout, /db0: logged in/);
  match(stdout, /db1: password authentication failed.*\s.*region.*rds-db:connect/);
});

Deno.test("settings that would verify nothing, or send a password off the machine in the clear, are refused", () => {
  const problemsOf = (settings) => {
    const listener = { name: "db", port: 2, upstream: "db.test:5432", auth: authAs("app"), ...settings };
    try {
      return validateConfig({ listen: 1, listeners: [listener] }, "/cordon.toml") && "";
    } catch ({ problems }) {
      return problems.map(({ place, message }) => `${place} ${message}`).join();
    }
  };
  equal(problemsOf({ upstream_tls: "verify-ca" }), "listeners[0].upstream_ca_path is missing");
  match(problemsOf({ upstream_tls: "none", upstream: "10.0.0.1:5432" }), /only for a server on loopback/);
  match(problemsOf({ upstream_tls: "none", upstream_ca_path: "ca.pem" }), /has no use/);
  match(problemsOf({ upstream_tls: "none", upstream: 5 }), /^listeners\[0\].upstream must/);
  equal(problemsOf({ upstream_tls: "none", upstream: "[::1]:5432" }), "");
});
