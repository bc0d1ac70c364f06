import { deepEqual, doesNotMatch, equal, match, ok } from "node:assert/strict";
import { startKeyring } from "../support/keyring.ts";
import { KEY } from "../support/proxy.ts";
import { Sandbox } from "../support/sandbox.ts";
import { openTerminal } from "../support/terminal.ts";

Deno.test("presets write the routes that each API needs", async () => {
  await using box = new Sandbox();
  box.configure();
  for (const preset of ["openai", "anthropic", "stripe", "github --vault V --item I --field f --methods GET"]) {
    await box.ok(`route add ${preset}`);
  }
  const routes = await box.json("route list");
  deepEqual(
    routes.map(({ name, match, auth }) =>
      [name, match.host, auth.header_name ?? auth.username, auth.scheme, auth.secret.source].join()
    ),
    [
      "openai,api.openai.com,Authorization,Bearer,keyring",
      "anthropic,api.anthropic.com,x-api-key,,keyring",
      "stripe,api.stripe.com,Authorization,Bearer,keyring",
      "github,api.github.com,Authorization,Bearer,1password",
      "github-git,github.com,x-access-token,,1password",
    ],
  );
  deepEqual(routes[4].match.methods, ["GET"]);
  await box.ok("route add github --name ghe --host ghe.corp.test");
  deepEqual((await box.json("route list")).slice(5).map(({ match }) => match.host), ["ghe.corp.test"]);
  match(await box.ok("route list"), /^NAME {8}HOST.*\nopenai {6}api/);
});

Deno.test("routes and listeners are added, changed and removed by flags, and the file keeps its form", async () => {
  await using box = new Sandbox();
  const original = "\ufeff# mine\r\nlisten = 6790 # port\r\n";
  box.write("cordon.toml", original, 0o640);
  const name = `a "b" \\ $c é`;
  await box.ok([
    "route",
    "add",
    "--name",
    name,
    ..."--host *.example.com --param key --argv printf --argv=--x --paths /a,b/**,/c --no-redact".split(" "),
  ]);
  deepEqual(await box.json(["route", "show", name]), {
    name,
    allow_http: false,
    redact: false,
    match: { host: "*.example.com", paths: ["/a,b/**", "/c"] },
    auth: { type: "query", param: "key", secret: { source: "command", argv: ["printf", "--x"] } },
  });
  await box.ok([
    "route",
    "edit",
    name,
    "--name",
    "r",
    "--paths",
    "",
    "--auth-type",
    "header",
    "--source",
    "keyring",
    "--service",
    "gh:github.com",
    "--account",
    "",
  ]);
  await box.ok("route edit r --header-name X-Key --redact");
  const { match: where, auth } = await box.json("route show r");
  deepEqual([where, auth], [{ host: "*.example.com" }, {
    type: "header",
    header_name: "X-Key",
    secret: { source: "keyring", service: "gh:github.com", account: "" },
  }]);

  await box.ok("listener add --name db --port 15432 --upstream db.test:5432 --username app --require-token");
  await box.ok("listener edit db --client-tls disable --source file --file pw");
  match(await box.ok("listener list"), new RegExp(`db +15432 +db.test:5432 +app +disable +file:${box.dir}/pw`));
  match(box.read("cordon.toml"), /\[\[listeners\]\]\r\n.*\[listeners\.auth\.secret\]\r\n/s);
  await box.ok("route remove r");
  await box.ok("listener remove db");
  deepEqual([Deno.readFileSync(box.path("cordon.toml")), box.mode("cordon.toml")], [
    new TextEncoder().encode(original),
    0o640,
  ]);
});

Deno.test("a refused edit names the flag at fault and changes nothing", async () => {
  await using box = new Sandbox();
  box.configure();
  await box.ok("route add openai");
  box.write("old.yaml", "listen: 1 # note\n");
  const before = box.files();
  const cases = [
    ["route add", /--name is missing.*--host is missing/s],
    ["route add openai", /is taken/],
    ["route add --name x --host https://a.test/v1", /--host is a URL/],
    ["route add --name x --host a.test --source env --vault V", /--vault does not go with env/],
    ["route edit openai", /no flag says/],
    ["route edit openai --header-name Host", /reserved/],
    ["route edit openai --vault V", /add --source 1password/],
    ["setup --config sub/", /not a folder/],
    ["route remove opnai", /Did you mean "openai"/],
    [`listener add --name db --port ${box.port} --upstream a:1 --username u`, /already used by listen/],
    ["route add openai -c old.yaml", /cordon config convert/],
  ];
  for (const [args, expected] of cases) match((await box.cordon(args)).stderr, expected);
  deepEqual(box.files(), before);
  await box.ok("config convert -c old.yaml");
  equal(box.read("old.toml"), "listen = 1\n");
});

Deno.test("edits made at once lose nothing", async () => {
  await using box = new Sandbox();
  box.configure();
  const names = [..."abcdefgh"];
  await Promise.all(names.map((name) => box.ok(`route add --name ${name} --host ${name}.test`)));
  deepEqual((await box.json("route list")).map(({ name }) => name).sort(), names);
});

Deno.test("on a terminal, a wizard adds and edits a route, and stores its key unseen", async () => {
  await using box = new Sandbox();
  const keyring = await startKeyring(box);
  box.configure();
  let terminal = await openTerminal(box, [...box.command, "route", "add"]);
  await terminal.answer("Name", "maps");
  await terminal.answer("Host", "https://maps.test/");
  await terminal.see(/is a URL/);
  await terminal.press("C-u");
  await terminal.type("maps.test");
  await terminal.press("Enter");
  await terminal.answer("How does the API", "", "Down", "Down");
  await terminal.answer("Parameter", "key");
  for (const question of ["Where is the secret", "Keyring account", "Variable that", "Store the secret"]) {
    await terminal.answer(question);
  }
  await terminal.answer("Secret for", KEY);
  const screen = await terminal.see(/\[exit/);
  ok(/Next:\n +cordon start\n\[exit 0\]/.test(screen) && !screen.includes(KEY), screen);
  equal(await keyring.lookup("cordon", "maps"), KEY);
  const added = box.read("cordon.toml");
  match(added, /host = "maps.test".*type = "query"\nparam = "key"/s);

  terminal = await openTerminal(box, [...box.command, "route", "edit", "maps"]);
  for (const question of ["Name", "Host", "How does the API"]) await terminal.answer(question);
  await terminal.answer("Parameter", "2");
  for (const question of ["Where is the secret", "Keyring account", "Variable that"]) await terminal.answer(question);
  await terminal.see(/\[exit 0\]/);
  equal(box.read("cordon.toml"), added.replace('"key"', '"key2"'));

  terminal = await openTerminal(box, [...box.command, "listener", "add"]);
  await terminal.answer("Name", "db");
  await terminal.see(/Local port/);
  await terminal.press("C-c");
  await terminal.see(/cancelled\n\[exit 1\]/);
  doesNotMatch(box.read("cordon.toml"), /listeners/);
});
