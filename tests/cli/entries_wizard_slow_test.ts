import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { startKeyring } from "../support/keyring.ts";
import { freePort } from "../support/programs.ts";
import { KEY } from "../support/proxy.ts";
import { Sandbox } from "../support/sandbox.ts";
import { openTerminal } from "../support/terminal.ts";

async function withKeyring() {
  const box = new Sandbox();
  box.keyring = await startKeyring(box);
  box.configure();
  return box;
}

/** Runs a command on a terminal. Each step is a question that takes its usual answer, or the arguments of `answer`. */
async function converse(box, command, steps) {
  const terminal = await openTerminal(box, [...box.command, ...command.split(" ")]);
  for (const step of steps) {
    if (step instanceof RegExp) await terminal.see(step).then(() => terminal.press("C-u"));
    else await terminal.answer(...[step].flat());
  }
  const screen = await terminal.see(/\[exit/);
  match(screen, /\[exit 0\]/);
  return screen;
}

const down = (count) => Array(count).fill("Down");

Deno.test("a wizard adds and edits a route, and stores its key unseen", async () => {
  await using box = await withKeyring();
  const screen = await converse(box, "route add", [
    ...["Which API", ["Name", "maps"], ["Host", "https://maps.test/"], /is a URL/, ["Host", "maps.test"]],
    ...[["How does the API", "", ...down(2)], ["Parameter", "key"], "Where is the secret", "Keyring account"],
    ...["Variable that", "Does the API take a second key", 'Set cache_ttl = "5m"', "Store the secret", [
      "Secret for",
      KEY,
    ]],
  ]);
  ok(/Next:\n +cordon start\n/.test(screen) && !screen.includes(KEY), screen);
  equal(await box.keyring.lookup("cordon", "maps"), KEY);
  const added = box.read("cordon.toml");
  match(added, /host = "maps.test".*type = "query"\nparam = "key".*cache_ttl = "5m"/s);

  await box.start();
  const steps = ["Name", "Host", "How does the API", ["Parameter", "2"], "Where is the secret", "Keyring account"];
  match(await converse(box, "route edit maps", [...steps, "Variable that", "Reload the running proxy"]), /Reloaded/);
  equal(box.read("cordon.toml"), added.replace('"key"', '"key2"'));
});

Deno.test("presets come first, and a service account is offered a longer cache for a pasted reference", async () => {
  await using box = await withKeyring();
  box.env.OP_SERVICE_ACCOUNT_TOKEN = "ops_dummy";
  await box.ok("route add --name github-raw --host a.test");
  await converse(box, "route add", [
    ...[["Which API", "github"], ["Limit what the key may do", "", "Right"], ["Where is the secret", "", "Down"], [
      "Vault",
      "op://Work/Git",
    ], /not a 1Password/],
    ...[["Vault", '"op://Work/Git Hub/keys/token"'], ["Name", "2"], 'Set cache_ttl = "1h"'],
  ]);
  const secret = {
    source: "1password",
    vault: "Work",
    item: "Git Hub",
    section: "keys",
    field: "token",
    cache_ttl: "1h",
  };
  deepEqual((await box.json("route list")).slice(1).map(({ auth }) => auth.secret), Array(4).fill(secret));
});

Deno.test("the wizard asks for what an auth type needs: paths, a client secret, a key's file, services", async () => {
  await using box = await withKeyring();
  const cached = "--cache-ttl 1m --placeholder-env=";
  await converse(box, `route add --name b --host b.test --auth-type body --env-name B ${cached}`, [
    ...[["Form field", "key"], ["Only these paths", "/search"], "Does the API take a second key"],
  ]);
  await converse(box, `route add --name o --host o.test --auth-type oauth2 ${cached}`, [
    ...[["Which grant", "", "Down"], ["Token URL", "https://o.test/token"], ["Client ID", "c"], "Scopes"],
    ...[["Where is the client secret", "", "Down"], "Client secret: Keyring account", "Where is the refresh token"],
    ...["Keyring account", "Store the secret", ["Secret for", "refresh"], "Store the client secret"],
    ["Secret for keyring:cordon/o-client", "client"],
  ]);
  box.write("app.pem", "-----BEGIN-----\r\nkey\r\n-----END-----\r\n");
  await converse(box, "route add github --auth-type github_app --source keyring --no-limited", [
    ...[["App ID", "1"], ["Installation ID", "2"], "Repositories", "Keyring account", "Store the secret"],
    ["File that holds", "app.pem"],
  ]);
  await converse(box, `route add aws ${cached}`, [
    ["Limit what the key may do", "", "Right"],
    ...[["AWS services", "sqz"], /Did you mean/, ["AWS services", "sqs"], ["AWS regions", "eu-west-1, us-east-2"]],
    ...[["Where is the secret", "", "Up"], "Command"],
  ]);
  const routes = await box.json("route list");
  deepEqual(routes.map(({ auth }) => auth.type), [
    "body",
    "oauth2",
    ...Array(4).fill("github_app"),
    "aws_sigv4",
    "aws_sigv4",
  ]);
  equal(routes[7].rules, undefined);
  deepEqual([routes[0].match.paths, routes[7].auth.secret.argv], [["/search"], [
    "aws",
    "configure",
    "export-credentials",
  ]]);
  deepEqual(await Promise.all(["o", "o-client", "github"].map((name) => box.keyring.lookup("cordon", name))), [
    "refresh",
    "client",
    "-----BEGIN-----\r\nkey\r\n-----END-----",
  ]);
});

Deno.test("listener add takes a URL unseen, and refuses a taken name or port as it is typed", async () => {
  await using box = await withKeyring();
  await box.ok("route add xai");
  using busy = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const port = freePort();
  const screen = await converse(box, "listener add", [
    ...[["Paste the database", "mysql://a"], /not a PostgreSQL URL/, [
      "Paste the database",
      `postgres://u:${KEY}@db.test/a`,
    ]],
    ...[["Name", "xai", "C-u"], /is taken/, ["Name", "shop"], ["Local port", `${box.port}`, "C-u"], /proxy's own/],
    ...[["Local port", `${busy.addr.port}`], /already in use/, ["Local port", `${port}`]],
  ]);
  doesNotMatch(screen, new RegExp(KEY));
  const { port: written, url_env } = await box.json("listener show shop");
  deepEqual([written, url_env, await box.keyring.lookup("cordon", "shop")], [port, "DATABASE_URL", KEY]);

  const before = box.read("cordon.toml");
  const terminal = await openTerminal(box, [...box.command, "listener", "add"]);
  await terminal.answer("Paste the database");
  await terminal.answer("Name", "db");
  await terminal.see(/Local port/);
  await terminal.press("C-c");
  await terminal.see(/cancelled\n\[exit 1\]/);
  equal(box.read("cordon.toml"), before);
});

Deno.test("with no keyring, the wizard offers a file, and says how to fill it", async () => {
  await using box = new Sandbox();
  box.configure();
  const screen = await converse(box, "route add openai", ["Limit what the key", "Where is the secret", "File"]);
  match(box.read("cordon.toml"), /rate_limit = .*deny = \[\n {2}"/s);
  ok(screen.includes(`cat > ${(await box.json("route show openai")).auth.secret.path}`), screen);
});

Deno.test("the wizard takes a second key, an IAM login, and a preset's companions along", async () => {
  await using box = await withKeyring();
  await converse(box, "route add --host a.test --env-name A --header-name X-Key --scheme= --placeholder-env=", [
    ...[["Name", "two"], ["Does the API take a second key", "", "Left"], ["How does the API", "", ...down(5)]],
    ...[["Form field", "key"], ["Where is the secret", "", ...down(2)], "Variable", "Variable that"],
    ["Only these paths", "/search"],
  ]);
  const { extra_auth, match: { paths } } = await box.json("route show two");
  const secret = { source: "env", name: "CORDON_SECRET_TWO_EXTRA" };
  deepEqual([extra_auth, paths], [[{ type: "body", field: "key", secret }], ["/search"]]);

  await converse(box, "listener add --name rds --upstream db.test:5432 --client-tls accept --argv keys", [
    ...["Local port", ["How does Cordon log in", "", "Down"], ["AWS region", "eu-west-1"], ["Database user", "app"]],
  ]);
  equal((await box.json("listener show rds")).auth.region, "eu-west-1");

  await box.ok("route add stripe");
  await converse(box, "route edit stripe --methods GET", ["Change stripe-files"]);
  deepEqual((await box.json("route show stripe-files")).match.methods, ["GET"]);
  await converse(box, "route remove stripe", ["Remove route stripe", "Remove stripe-files"]);
  equal((await box.json("route list")).length, 1);
});
