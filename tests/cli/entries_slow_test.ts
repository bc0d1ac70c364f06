import { deepEqual, equal, match } from "node:assert/strict";
import { Sandbox } from "../support/sandbox.ts";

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
      "stripe-files,files.stripe.com,Authorization,Bearer,keyring",
      "github,api.github.com,Authorization,Bearer,1password",
      "github-git,github.com,x-access-token,,1password",
      "github-uploads,uploads.github.com,Authorization,Bearer,1password",
      "github-raw,raw.githubusercontent.com,Authorization,Bearer,1password",
    ],
  );
  deepEqual(routes.slice(4).map(({ match }) => match.methods), Array(4).fill(["GET"]));
  await box.ok("route add github --name ghe --host ghe.corp.test");
  deepEqual((await box.json("route list")).slice(8).map(({ match }) => match.host), ["ghe.corp.test"]);
  match(await box.ok("route list"), /^NAME {12}HOST.*\nopenai {10}api/);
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
    ["route add xai --op op://Work/Item", /not a 1Password reference/],
    ["route add xai --op op://a/b/c?attribute=otp", /has a query/],
    ["route add xai --op op://a/b/c --file f", /--op does not go with file/],
    ["route add aws --services s33 --regions eu-west-1", /--services .*Did you mean "s3"/],
    ["route add aws --services s3", /--regions is missing/],
    ["route add twilio", /--username is missing/],
    ["route edit openai --extra 2 --param k", /number from 1 to 1/],
    ["route edit openai --extra 1 --host a.test", /--host does not go with --extra/],
    ["route edit openai --extra 1 --account b", /--header-name goes to the same place as auth/],
    ["route remove openai --extra 1", /no extra credential 1/],
    ["secret set openai --client-secret", /no such secret/],
    ["route add openai -c old.yaml", /cordon config convert/],
  ];
  for (const [args, expected] of cases) match((await box.cordon(args)).stderr, expected);
  deepEqual(box.files(), before);
  await box.ok("config convert -c old.yaml");
  equal(box.read("old.toml"), "listen = 1\n");
});

Deno.test("route add prints a recipe where a preset's clients need one", async () => {
  await using box = new Sandbox();
  box.configure();
  match((await box.cordon("route add stripe")).stderr, /stripe\.ca_bundle_path = /);
});

Deno.test("edits made at once lose nothing", async () => {
  await using box = new Sandbox();
  box.configure();
  const names = [..."abcdefgh"];
  await Promise.all(names.map((name) => box.ok(`route add --name ${name} --host ${name}.test`)));
  deepEqual((await box.json("route list")).map(({ name }) => name).sort(), names);
});

Deno.test("an edit that would make the config too large to load is refused", async () => {
  await using box = new Sandbox();
  const text = `listen = 1\n#${"x".repeat(2 ** 20 - 60)}\n`;
  box.write("cordon.toml", text);
  match((await box.cordon("route add openai")).stderr, /over 1 MiB/);
  equal(box.read("cordon.toml"), text);
});

Deno.test("an edit keeps mixed line ends", async () => {
  await using box = new Sandbox();
  const text = "# a\nlisten = 1\r\n# b\r# c\r\n";
  box.write("cordon.toml", text);
  await box.ok("route add openai");
  equal(box.read("cordon.toml").slice(0, text.length), text);
  await box.ok("route remove openai");
  equal(box.read("cordon.toml"), text);
});

Deno.test("editing or removing a preset's first route names every companion, and --all takes them along", async () => {
  await using box = new Sandbox();
  box.configure();
  await box.ok("route add github");
  await box.ok("route add --name github-work --host ghe.corp.test");
  const companions = /github-git \(github.com\), github-uploads \(uploads.github.com\), github-raw \([\w.]+\)\./;
  match((await box.cordon("route edit github --no-redact")).stderr, companions);

  await box.ok("route edit github --all --no-redact --paths=");
  const limits = ({ redact, match }) => [redact, match.paths?.length].join();
  deepEqual((await box.json("route list")).map(limits), ["false,", "false,4", "false,", "false,", "true,"]);

  await box.ok("route edit github --all --name gh --app-id 1 --installation-id 2 --source file --file app.pem");
  const summary = ({ name, auth, match }) =>
    [name, auth.type, auth.secret.source, match.paths?.length].join(" ").trim();
  deepEqual((await box.json("route list")).map(summary), [
    "gh github_app file",
    "gh-git github_app file 4",
    "gh-uploads github_app file",
    "gh-raw github_app file",
    "github-work header keyring",
  ]);
  await box.ok("route remove gh --all");
  await box.ok("route add github");
  await box.ok("route edit github --all --host ghe.corp.test --account corp");
  equal((await box.json("route show github-git")).auth.secret.account, "github");
  await box.ok("route edit github --host api.github.com");
  match((await box.cordon("route remove github")).stderr, companions);
  equal((await box.json("route list")).length, 4);
});

Deno.test("every auth type is added, listed and changed by flags", async () => {
  await using box = new Sandbox();
  box.configure();
  const cases = {
    "--scheme=": { type: "header", header_name: "Authorization", scheme: "" },
    "--header-name X-Key --scheme=": { type: "header", header_name: "X-Key" },
    "--auth-type basic_user": { type: "basic_user" },
    "--template /k/{secret}/": { type: "path", template: "/k/{secret}/" },
    "--body-field key --paths /search": { type: "body", field: "key" },
    "--app-id 1 --installation-id 2 --permissions contents=read,issues=write": {
      type: "github_app",
      app_id: "1",
      installation_id: "2",
      permissions: { contents: "read", issues: "write" },
    },
    "--grant refresh_token --token-url https://a.test/t --client-id c --client-secret-vault op://V/I/S/f": {
      type: "oauth2",
      grant: "refresh_token",
      token_url: "https://a.test/t",
      client_id: "c",
      client_secret: { source: "1password", vault: "V", item: "I", section: "S", field: "f" },
    },
  };
  await Promise.all(
    Object.entries(cases).map(async ([flags, auth], i) => {
      await box.ok(`route add --name r${i} --host h${i}.test ${flags}`);
      await box.ok(`route edit r${i} --op op://Work/Item/key`);
      const secret = { source: "1password", vault: "Work", item: "Item", field: "key" };
      deepEqual((await box.json(`route show r${i}`)).auth, { ...auth, secret });
    }),
  );
  match(await box.ok("route list"), /oauth2 refresh_token/);

  await box.ok("route edit r5 --permissions contents=write");
  deepEqual((await box.json("route show r5")).auth.permissions, { contents: "write" });
  await box.ok("route edit r6 --auth-type bearer");
  await box.ok("route edit r6 --scheme=");
  const { secret: _, ...auth } = (await box.json("route show r6")).auth;
  deepEqual(auth, cases["--scheme="]);

  await box.ok("listener add --name db --port 1 --upstream db.test:5432 --username u --region eu-west-1");
  await box.ok("listener edit db --username v");
  match(await box.ok("listener list"), /v \(aws_iam\)/);
});

Deno.test("extra credentials are added, changed and removed with --extra", async () => {
  await using box = new Sandbox();
  box.configure();
  await box.ok("route add xai");
  await box.ok("route add groq");
  const before = box.read("cordon.toml");
  await box.ok("route edit xai --extra 1 --header-name X-Org --placeholder-env ORG");
  await box.ok("route edit xai --extra 2 --param k --env-name K");
  await box.ok("route edit xai --extra 1 --header-name X-Team");
  deepEqual((await box.json("route show xai")).extra_auth, [
    {
      type: "header",
      header_name: "X-Team",
      placeholder_env: "ORG",
      secret: { source: "keyring", service: "cordon", account: "xai-extra" },
    },
    { type: "query", param: "k", secret: { source: "env", name: "K" } },
  ]);
  await box.ok("route remove xai --extra 1");
  await box.ok("route remove xai --extra 1");
  equal(box.read("cordon.toml"), before);
});

Deno.test("route add aws writes a route for each host, and later only for those that lack one", async () => {
  await using box = new Sandbox();
  box.configure();
  await box.ok("route add aws --services sqs,iam --regions eu-west-1 --file keys");
  await box.ok("route add aws --services sqs --regions eu-west-1,us-east-2");
  const summary = ({ name, match, auth }) =>
    [name, match.host, auth.services, auth.regions, auth.secret.source].join(" ");
  deepEqual((await box.json("route list")).map(summary), [
    "aws sqs.eu-west-1.amazonaws.com sqs eu-west-1 file",
    "aws-iam iam.amazonaws.com iam us-east-1 file",
    "aws-sqs-us-east-2 sqs.us-east-2.amazonaws.com sqs us-east-2 file",
  ]);
  await box.ok("route remove aws --all");
  deepEqual(await box.json("route list"), []);
});

Deno.test("--limited adds a preset's rules to the user's own, and is refused without a preset", async () => {
  await using box = new Sandbox();
  box.configure();
  await box.ok(["route", "add", "mistral", "--limited", "--deny", "POST /v1/ocr", "--rate-limit", "5/m"]);
  await box.ok("route add xai");
  const [mistral, regional, _, xai] = await box.json("route list");
  deepEqual([mistral.rate_limit, mistral.rules.deny.at(-1), mistral.rules.ask[0]], [
    ["5/m"],
    "POST /v1/ocr",
    "DELETE **",
  ]);
  deepEqual([regional.rules, xai.rules, xai.rate_limit], [mistral.rules, undefined, undefined]);
  match((await box.cordon("route add --name a --host a.test --limited")).stderr, /--limited needs a preset/);
  match((await box.cordon("route add npm --limited --no-limited")).stderr, /conflict/);
});

Deno.test("companions follow a change to the extra credential that they share", async () => {
  await using box = new Sandbox();
  box.configure();
  const extras = async () => (await box.json("route list")).map(({ extra_auth }) => extra_auth?.[0].placeholder_prefix);
  await box.ok("route add datadog");
  await box.ok("route edit datadog --extra 1 --placeholder-prefix dd_");
  deepEqual(await extras(), Array(4).fill("dd_"));
  await box.ok("route remove datadog --extra 1");
  deepEqual(await extras(), Array(4).fill(undefined));
});

Deno.test("a flag's NAME=VALUE keeps any further = in its value", async () => {
  await using box = new Sandbox();
  box.configure();
  const oauth2 = "--grant client_credentials --token-url https://a.test/token --client-id c";
  await box.ok(
    `route add --name a --host a.test ${oauth2} --token-params resource=https://a.test/?b=c,d --token-params e=`,
  );
  deepEqual((await box.json("route show a")).auth.token_params, { resource: "https://a.test/?b=c,d", e: "" });
});
