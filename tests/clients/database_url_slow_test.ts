import { equal, match } from "node:assert/strict";
import { postgresBin, startPostgres } from "../support/postgres.ts";
import { freePort, ROOT } from "../support/programs.ts";
import { Rig } from "../support/proxy.ts";

const [USER, DATABASE] = ["app:ü@x", "my app%é"];
const QUERY = "select current_user || ' ' || current_database() as who";
const PG = `const client = new (require("${ROOT}/tests/clients/node_modules/pg").Client)(process.argv[1]);
  client.connect().then(() => client.query(process.argv[2])).then(({ rows }) => (console.log(rows[0].who), client.end()))`;

function listenerFor(url_env, port, rest = {}) {
  const auth = { type: "password", username: USER, secret: { source: "file", path: "key" } };
  return { name: url_env, port: freePort(), upstream: `localhost:${port}`, url_env, database: DATABASE, auth, ...rest };
}

Deno.test("a listener's URL is all that psql and pg need, also after its token has changed", async () => {
  await using rig = await Rig.create();
  const db = await startPostgres(rig, rig.leaf);
  await db.sql(`create role "${USER}" login password '${rig.read("key").trim()}'`);
  await db.sql(`create database "${DATABASE}"`);
  const kinds = {
    DATABASE_URL: {},
    TLS_URL: { client_tls: "require" },
    PLAIN_URL: { client_tls: "disable" },
    TOKEN_URL: { require_token: true },
  };
  rig.configure({ listeners: Object.entries(kinds).map(([name, rest]) => listenerFor(name, db.port, rest)) });
  await rig.ok("setup claude-code");
  await rig.start();

  const psql = (url) => rig.exec([`${postgresBin()}/psql`, "-XAtw", url, "-c", QUERY]);
  const connects = async (url) => {
    const pg = rig.exec(["node", "-e", PG, url, QUERY], { env: { NODE_EXTRA_CA_CERTS: rig.ca } });
    for (const { stdout, stderr } of await Promise.all([psql(url), pg])) equal(stdout, `${USER} ${DATABASE}\n`, stderr);
  };
  const env = await rig.json("env");
  for (const name of Object.keys(kinds)) await connects(env[name]);
  equal(new URL(env.DATABASE_URL).password, "");
  const own = { DATABASE_URL: "postgres://me:real@db.test/app" };
  equal(await rig.ok("run -- printenv DATABASE_URL", { env: own }), `${env.DATABASE_URL}\n`);

  const stored = () => JSON.parse(rig.read(".claude/settings.local.json")).env;
  const before = stored();
  await connects(before.TOKEN_URL);
  await rig.ok("token rotate claude-code");
  await connects(stored().TOKEN_URL);
  match((await psql(before.TOKEN_URL)).stderr, /must be a proxy token/);
  equal(stored().DATABASE_URL, before.DATABASE_URL);
});

Deno.test("a URL cannot take the place of another of Cordon's variables", async () => {
  await using rig = await Rig.create();
  rig.configure({ listeners: [listenerFor("HTTPS_PROXY", 5432)] });
  const { code, stdout, stderr } = await rig.cordon("env");
  equal(`${code}${stdout}`, "1");
  match(stderr, /would put its URL in HTTPS_PROXY.*another url_env/s);
});
