import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { PLACEHOLDER } from "../../lib/config/placeholder.ts";
import { startKeyring } from "../support/keyring.ts";
import { postgresBin, startPostgres } from "../support/postgres.ts";
import { freePort } from "../support/programs.ts";
import { KEY, Rig } from "../support/proxy.ts";
import { Sandbox } from "../support/sandbox.ts";
import { openTerminal } from "../support/terminal.ts";
import { followStep } from "./entries_support.ts";

const OTHER_KEY = "sk-other-9876543210zyxwvutsr";

async function withKeyring() {
  const box = new Sandbox();
  box.keyring = await startKeyring(box);
  box.configure();
  return box;
}

const outsideKeyring = (box) => Object.entries(box.files()).filter(([path]) => !path.includes("/keyrings/"));

Deno.test("import moves the keys that it knows, keeps every other byte, and names what it left", async () => {
  await using box = await withKeyring();
  const lines = (openai, github, url) =>
    `\ufeff# caf\u00e9\r\nexport OPENAI_API_KEY = "${openai}" # work\n# OPENAI_API_KEY=sk-old-0123456789\r\n` +
    `GITHUB_TOKEN=ghp_overridden\nGITHUB_TOKEN='${github}'\nPORT=3000\nSESSION_SECRET=hunter2hunter2\n` +
    `STRIPE_API_KEY=your-key-here\nPEM="-----BEGIN PRIVATE KEY-----\nGROQ_API_KEY=inside\n"\nDATABASE_URL=${url}`;
  const utf16 = (text) => new Uint8Array(Uint16Array.from(text, (char) => char.charCodeAt(0)).buffer);
  const url = "postgres://app:p%40ss-word-1234@db.example.test/shop?sslmode=require&channel_binding=require";
  box.write(".env", utf16(lines(KEY, OTHER_KEY, url)), 0o640);

  const before = box.files();
  const refused = await box.cordon("import");
  equal(refused.code, 1);
  match(refused.stdout, /OPENAI_API_KEY +keyring:cordon\/openai +new route openai/);
  match(refused.stderr, /run `cordon import --yes`/);
  deepEqual(box.files(), before);

  const { code, stdout, stderr } = await box.cordon("import --yes");
  equal(code, 0, stderr);
  const [{ port, ...listener }] = await box.json("listener list");
  const local = `postgres://app:${PLACEHOLDER}@127.0.0.1:${port}/shop`;
  deepEqual([Deno.readFileSync(box.path(".env")), box.mode(".env")], [
    utf16(lines(PLACEHOLDER, PLACEHOLDER, local)),
    0o640,
  ]);
  deepEqual([listener.upstream, listener.url_env, listener.database], ["db.example.test:5432", "DATABASE_URL", "shop"]);
  deepEqual((await box.json("route list")).map(({ name }) => name), [
    "openai",
    "github",
    "github-git",
    "github-uploads",
    "github-raw",
  ]);
  deepEqual(await Promise.all(["openai", "github", "db"].map((name) => box.keyring.lookup("cordon", name))), [
    KEY,
    OTHER_KEY,
    "p@ss-word-1234",
  ]);
  deepEqual(stderr.match(/\w+ \(line \d+\)/g), [
    "OPENAI_API_KEY (line 3)",
    "GITHUB_TOKEN (line 4)",
    "SESSION_SECRET (line 7)",
    "PEM (line 9)",
  ]);
  match(stderr, /channel_binding cannot hold locally/);
  doesNotMatch(
    stdout + stderr + outsideKeyring(box).join().replaceAll("\0", ""),
    new RegExp(`${KEY}|${OTHER_KEY}|ss-word`),
  );
  doesNotMatch(stdout + stderr, /hunter2|sk-old|ghp_/);

  const after = box.files();
  match((await box.cordon("import --yes")).stderr, /nothing to import/);
  deepEqual(box.files(), after);
});

Deno.test("import names each copy of a secret that stays behind, and passes over samples", async () => {
  await using box = await withKeyring();
  const [aws, password] = ["wJalrXUtnFEMI-0123456789", "hunter2"];
  box.write("deploy.sh", `export AWS_SECRET_ACCESS_KEY=${aws}`);
  await box.must(["sh", "-c", "git init -q && git add deploy.sh"]);
  box.write(
    ".env",
    `GH_TOKEN=${OTHER_KEY}\n# was ${OTHER_KEY}\nHEADERS=x:${OTHER_KEY}\nREMOTE=https://ghp_another@github.com/a/b\n` +
      `DATABASE_URL=postgres://app:${password}@localhost/a\nPGPASSWORD=${password}\nANTHROPIC_API_KEY=sk-ant-api03-...\n` +
      `AWS_ACCESS_KEY_ID=AKIDEXAMPLE\nAWS_SECRET_ACCESS_KEY=${aws}\nAWS_REGION=eu-west-1\n`,
  );
  const { stdout, stderr } = await box.cordon("import --yes --services sts");
  match(stderr, /a copy of GH_TOKEN stays in .env, on line 2, 3\./);
  match(stderr, /REMOTE \(line 4\).*\n +PGPASSWORD \(line 6\): It is the password in DATABASE_URL/);
  match(stderr, /git tracks a copy of AWS_SECRET_ACCESS_KEY.*deploy.sh/);
  doesNotMatch(stdout + stderr, /ANTHROPIC/);
});

Deno.test("with only a .env file, each message leads to the next step, and approval carries through", async () => {
  await using box = new Sandbox();
  await startKeyring(box);
  box.write(".env", `OPENAI_API_KEY=${KEY}\n`);
  match((await box.cordon("import --yes")).stderr, /Run `cordon setup`/);
  match((await box.cordon("setup")).stderr, /Next:\n +cordon import\n/);
  for (const command of ["approve --yes", "import --yes"]) await box.ok(command);
  equal((await box.json("env")).OPENAI_API_KEY, PLACEHOLDER);
});

Deno.test("import never replaces a secret that the keyring holds for another project or route", async () => {
  await using box = await withKeyring();
  await box.keyring.store("cordon", "openai", OTHER_KEY);
  await box.keyring.store("cordon", "groq", OTHER_KEY);
  await box.ok("route add groq");
  await box.ok("route add xai");
  box.write(".env", `OPENAI_API_KEY=${KEY}\nGROQ_API_KEY=gsk_1\nXAI_API_KEY=xai-1\n`);
  match((await box.cordon("import --yes")).stderr, /GROQ_API_KEY \(line 2\).*another secret.*`cordon secret set groq`/);
  equal(box.read(".env"), `OPENAI_API_KEY=${PLACEHOLDER}\nGROQ_API_KEY=gsk_1\nXAI_API_KEY=${PLACEHOLDER}\n`);
  const { account } = (await box.json("route show openai")).auth.secret;
  const stored = await Promise.all(
    ["openai", account, "groq", "xai"].map((name) => box.keyring.lookup("cordon", name)),
  );
  deepEqual(stored, [OTHER_KEY, KEY, OTHER_KEY, "xai-1"]);

  await box.ok("secret set groq", { input: "gsk_1" });
  await box.ok("import --yes");
  doesNotMatch(box.read(".env"), /gsk_1/);
  equal((await box.json("route list")).length, 3);
});

Deno.test("a failed import leaves the file, the config and the keyring as they were", async () => {
  await using box = await withKeyring();
  box.write(".env", `OPENAI_API_KEY=${KEY}\nGROQ_API_KEY=${"k".repeat(9000)}\n`);
  const before = outsideKeyring(box);
  match((await box.cordon("import --yes")).stderr, /at most 8191/);
  deepEqual([outsideKeyring(box), await box.keyring.lookup("cordon", "openai")], [before, ""]);
});

Deno.test("import takes AWS keys, 1Password references and URLs that say more than a listener can", async () => {
  await using box = await withKeyring();
  const lines = ["AWS_ACCESS_KEY_ID=AKIAEXAMPLE", "AWS_SECRET_ACCESS_KEY=wJalr/K7+x", "AWS_REGION=eu-west-1"];
  lines.push('NOTION_TOKEN="op://Work/My Notion/api/token"', "SHOP_URL=postgresql+asyncpg://u:pw@localhost/a?schema=s");
  box.write("app/.env.local", lines.join("\n"));
  match((await box.cordon("import app/.env.local --yes")).stderr, /AWS_SECRET_ACCESS_KEY.*--services s3,sts\./);
  await box.ok("import app/.env.local --yes --services sqs");
  const [notion, aws] = await box.json("route list");
  deepEqual(notion.auth.secret, {
    source: "1password",
    vault: "Work",
    item: "My Notion",
    section: "api",
    field: "token",
  });
  deepEqual([aws.match.host, await box.keyring.lookup("cordon", "aws")], [
    "sqs.eu-west-1.amazonaws.com",
    "AKIAEXAMPLE:wJalr/K7+x",
  ]);
  const { port, url_env, upstream_tls } = await box.json("listener show shop");
  deepEqual([url_env, upstream_tls], [undefined, "none"]);
  deepEqual(box.read("app/.env.local").split("\n").map((line) => line.replace(/^\w+=/, "")), [
    PLACEHOLDER,
    PLACEHOLDER,
    "eu-west-1",
    `"${PLACEHOLDER}"`,
    `postgresql+asyncpg://u:${PLACEHOLDER}@127.0.0.1:${port}/a?schema=s`,
  ]);
});

Deno.test("import names the secrets that git tracks, in the file and in others", async () => {
  await using box = await withKeyring();
  box.write(".env", `OPENAI_API_KEY=${KEY}\nJWT_SECRET=abcdef\n`);
  box.write("deploy/app.yaml", `key: ${KEY}\n`);
  box.write(".env.production", "");
  await box.must(["sh", "-c", "git init -q && git add .env deploy"]);
  const { stderr } = await box.cordon("import --yes");
  match(stderr, /git tracks \.env, so its history may hold OPENAI_API_KEY, JWT_SECRET\./);
  match(stderr, /git tracks a copy of OPENAI_API_KEY in \S+\/deploy\/app\.yaml\./);
  match(stderr, /Not read: \.env\.production/);
});

Deno.test("the URL that import leaves, and the one that listener add gives, log in to a real server", async () => {
  await using rig = await Rig.create();
  const [, postgres] = await Promise.all([startKeyring(rig), startPostgres(rig, rig.leaf)]);
  await postgres.sql("create user app password 'p@ss/w#rd $1'");
  rig.configure({ tls: { upstream_ca_path: undefined } });
  const url = `postgresql://app:${encodeURIComponent("p@ss/w#rd $1")}@localhost:${postgres.port}/postgres` +
    "?sslmode=verify-full&sslrootcert=upstream-ca.pem&channel_binding=require";
  rig.write(".env", `APP_DB_URL="${url}"\n`);
  await rig.ok("import --yes");
  // Tests that run beside this one are offered the same first port.
  const [{ port: offered }] = await rig.json("listener list");
  const [first, second] = [freePort(), freePort()];
  await rig.ok(`listener edit app-db --port ${first} --url-env=`);
  rig.write(".env", rig.read(".env").replace(`:${offered}/`, `:${first}/`));
  await rig.ok(`listener add --port ${second}`, { input: `psql '${url}'\r\n` });

  const script = '. ./.env; for url in "$APP_DB_URL" "$DATABASE_URL"; do "$0" -XAtc "select current_user" "$url"; done';
  equal(await rig.ok(["run", "--", "sh", "-c", script, `${postgresBin()}/psql`]), "app\napp\n");
});

Deno.test("on a terminal, import offers limits, asks, and offers a cache", async () => {
  await using box = await withKeyring();
  box.write(".env", `DD_API_KEY=${KEY}\nDD_APP_KEY=${OTHER_KEY}\n`);
  let terminal = await openTerminal(box, [...box.command, "import"]);
  await terminal.answer("Limit what the key may do", "", "Right");
  await terminal.answer("Move these secrets", "", "Right");
  await terminal.see(/cancelled\n\[exit 1\]/);
  ok(box.read(".env").includes(KEY));

  terminal = await openTerminal(box, [...box.command, "import"]);
  for (const question of ["Limit what", "Move these secrets", 'Set cache_ttl = "5m"']) await terminal.answer(question);
  await terminal.see(/\[exit 0\]/);
  const { auth, extra_auth: [extra], rules } = await box.json("route show datadog");
  ok(rules.deny.length > 0);
  deepEqual([auth, extra].map(({ secret }) => `${secret.account} ${secret.cache_ttl}`), [
    "datadog 5m",
    "datadog-app 5m",
  ]);
});

Deno.test("import keeps a code host's key to a repository, and says which route it could not limit", async () => {
  await using box = await withKeyring();
  await box.must(["sh", "-ec", "git init -q; git remote add origin https://github.com/acme/app.git"]);
  box.write(".env", `GITHUB_TOKEN=${KEY}\n`);
  const terminal = await openTerminal(box, [...box.command, "import"]);
  for (const question of ["Limit what", "Repositories that the github key", "Move these secrets", "Set cache_ttl"]) {
    await terminal.answer(question);
  }
  await terminal.see(/\[exit 0\]/);

  box.write(".env", `GITHUB_TOKEN=${KEY}\nGITLAB_TOKEN=${OTHER_KEY}\n`);
  const { code, stderr } = await box.cordon("import --yes --repo acme/docs");
  equal(code, 0, stderr);
  match(stderr, /route github exists already, so it gets no limits/);
  doesNotMatch(stderr, /gitlab.*exists already/);
  const routes = await box.json("route list");
  deepEqual(routes.map(({ name, match, auth }) => `${name} ${auth.secret.account} ${match.paths[0]}`), [
    "github github /repos/acme/app",
    "github-graphql github /graphql",
    "github-git github /acme/app.git/**",
    "github-uploads github /repos/acme/app/**",
    "github-raw github /acme/app/**",
    "gitlab gitlab /api/v4/projects/acme%2Fdocs",
    "gitlab-git gitlab /acme/docs.git/**",
  ]);
  ok(routes.every(({ rules }) => rules.default === "ask"));
});

Deno.test("with no keyring, import changes nothing, and the commands that it gives work", async () => {
  await using box = new Sandbox();
  box.configure();
  box.write(".env", `DD_API_KEY=${KEY}\nDD_APP_KEY=${OTHER_KEY}\nDATABASE_URL=postgres://u:pass@localhost:1/a\n`);
  const before = box.files();
  const { code, stderr } = await box.cordon("import --yes");
  deepEqual([code, box.files()], [1, before]);
  for (const line of stderr.match(/(?<=^ {2})\S.*/gm)) await followStep(box, line, KEY);
  const refs = [...await box.json("route list"), ...await box.json("listener list")]
    .flatMap(({ auth, extra_auth = [] }) => [auth, ...extra_auth]).map(({ secret }) => secret);
  deepEqual(refs.map(({ path }) => [box.read(path), box.mode(path)]), Array(9).fill([KEY, 0o600]));
});
