import { deepEqual, doesNotMatch, equal, match, ok, rejects, throws } from "node:assert/strict";
import { ConfigError, loadConfig, parseConfig, serializeConfig } from "../../mod.ts";
import { fc, holds, mutated } from "../support/properties.ts";
import { Sandbox } from "../support/sandbox.ts";

const SECRET = 'secret = { source = "keyring", account = "a" }';
const withRoute = (match = 'host = "api.example.com"', auth = `type = "bearer"\n${SECRET}`) =>
  `listen = 6790\n[[routes]]\nname = "r"\n[routes.match]\n${match}\n[routes.auth]\n${auth}\n`;

function problems(text) {
  try {
    parseConfig(text);
  } catch (error) {
    ok(error instanceof ConfigError, error);
    return error.problems.map(({ place, message, fix }) => `${place}: ${message} | ${fix}`);
  }
  return [];
}

const FULL = `listen = 6790
tls = { enabled = true, ca_cert_path = "certs/ca.pem", ca_key_path = "~/key.pem", upstream_ca_path = "/roots.pem" }
secrets = { cache_ttl = "1m", providers = [{ type = "1password", path = "/bin/op", account = "acme" }] }
egress = { unmatched = "deny", allow = ["*.example.org"], allow_private = ["nas.lan", "10.1.0.0/16", "fd00::/8"] }
audit = { path = "audit.jsonl" }
[[routes]]
name = "café"
placeholder_env = "KEY"
match = { host = "*.example.com", port = 443, methods = ["GET"], paths = ["/a/**"] }
auth = { type = "query", param = "key", secret = { source = "command", argv = ["./get", "a b"], cache_ttl = "5m" } }
[[listeners]]
name = "db"
port = 15432
upstream = "[::1]:5432"
auth = { type = "password", username = "u", secret = { source = "1password", vault = "V", item = "I", field = "f" } }
`;

Deno.test("only listen is required, and the rest has defaults", () => {
  deepEqual(parseConfig("listen = 1"), {
    listen: 1,
    tls: { enabled: false },
    secrets: { cache_ttl: "0s", providers: [] },
    egress: { unmatched: "allow", allow: [], allow_private: [] },
    routes: [],
    listeners: [],
  });
});

Deno.test("paths start from the config's folder or from home", () => {
  const config = parseConfig(FULL, { path: "/etc/app/cordon.toml" });
  equal(config.tls.ca_cert_path, "/etc/app/certs/ca.pem");
  equal(config.tls.ca_key_path, `${Deno.env.get("HOME")}/key.pem`);
  deepEqual(config.routes[0].auth.secret.argv, ["/etc/app/get", "a b"]);
});

Deno.test("a serialised config reads back equal", () => {
  const config = parseConfig(FULL);
  deepEqual(parseConfig(serializeConfig(config)), config);
});

Deno.test("the older auth types load as header auth", () => {
  const secret = { source: "keyring", service: "cordon", account: "a" };
  deepEqual(parseConfig(withRoute()).routes[0].auth, {
    type: "header",
    header_name: "Authorization",
    scheme: "Bearer",
    secret,
  });
  const { auth } =
    parseConfig(withRoute(undefined, `type = "api_key"\nheader_name = "x-api-key"\n${SECRET}`)).routes[0];
  deepEqual(auth, { type: "header", header_name: "x-api-key", secret });
});

Deno.test("every problem is reported at once, with its place and its fix", () => {
  const found = problems(`listen = 70000
    [[routes]]
    name = "same"
    match = { host = "https://api.example.com/v1", metods = ["GET"] }
    auth = { type = "header", header_name = "Authorization", secret = { source = "keyrng" } }
    [[listeners]]
    name = "same"
    port = 1
    upstream = "db"
    client_tls = "require"
    auth = { type = "password", secret = { source = "env", name = "X" } }`);
  const expected = [
    /^listen: .*1 to 65535/,
    /^routes\[0\].match.metods: .*Did you mean "methods"/,
    /^routes\[0\].match.host: is a URL.*"api.example.com"/,
    /^routes\[0\].auth.secret.source: .*Did you mean "keyring"/,
    /^routes\[0\].auth.scheme: is required/,
    /^listeners\[0\].upstream: .*db.example.com:5432/,
    /^listeners\[0\].auth.username: is missing/,
    /^listeners\[0\].name: "same" is already used by routes\[0\].name/,
    /^listeners\[0\].client_tls: "require" needs a CA/,
  ];
  equal(found.length, expected.length, found.join("\n"));
  expected.forEach((pattern, i) => match(found[i], pattern));
});

Deno.test("values that could widen access or break a header are refused", () => {
  const header = (keys) => withRoute(undefined, `type = "header"\n${keys}\n${SECRET}`);
  const cases = [
    ...["*", "*.com", "a.*.com", "*a.example.com", "*.*.example.com", "*.1.2.3"].map((
      host,
    ) => [withRoute(`host = "${host}"`), /wildcard/]),
    [withRoute('host = "a.example:443"'), /match.port/],
    [withRoute('host = "a.example"\nmethods = []'), /empty list/],
    [withRoute('host = "a.example"\nmethods = "GET"'), /square brackets/],
    [withRoute('host = "a.example"\npaths = ["v1"]'), /Start it with "\/"/],
    [withRoute('host = "a.example"\npaths = ["/a/../b"]'), /dot segments/],
    ...["Host", "content-length", "TE", "Proxy-Authorization"].map((
      name,
    ) => [header(`header_name = "${name}"`), /reserved/]),
    [header('header_name = "X: y"'), /not a header name/],
    [header('header_name = "X"\nscheme = "a\\r\\nb"'), /control character/],
    [withRoute(undefined, `type = "basic"\nusername = "a:b"\n${SECRET}`), /colon/],
    [
      withRoute(undefined, 'type = "bearer"\nsecret = { source = "1password", vault = "v", item = "-", field = "f" }'),
      /stdin/,
    ],
    [FULL.replace("15432", "6790"), /already used by listen/],
    [FULL.replace("10.1.0.0/16", "10.1/16"), /CIDR/],
    ["listen = 1\n[tls]\nenabled = true", /ca_cert_path: is missing/],
    ["listen = 1\n[routes]\nname = 'a'", /\[\[routes\]\]/],
    ["listen = 1\nsecrets.cache_ttl = 300", /"30s"/],
  ];
  for (const [text, pattern] of cases) match(problems(text).join("\n"), pattern, text);
});

Deno.test("a secret pasted into a config is not echoed", () => {
  const texts = [
    withRoute(undefined, 'type = "bearer"\nsecret = "hunter2"'),
    withRoute(undefined, 'type = "bearer"\nsecret = hunter2'),
    withRoute(undefined, 'type = "bearer"\nsecret = { source = "env", name = "sk-hunter2" }'),
    FULL.replace("[::1]:5432", "postgres://u:hunter2@db/x"),
  ];
  for (const text of texts) {
    equal(problems(text).length, 1);
    doesNotMatch(problems(text)[0], /hunter2/);
  }
});

Deno.test("letter case, quoted ports, trailing dots and IDNs load the same", () => {
  const written = withRoute('host = "BÜCHER.Example."\nport = "443"\nmethods = ["get"]', `type = "Bearer"\n${SECRET}`);
  deepEqual(parseConfig(written).routes[0].match, { host: "xn--bcher-kva.example", port: 443, methods: ["GET"] });
});

Deno.test("a BOM, UTF-16 and CRLF load the same, and other encodings are named", async () => {
  await using box = new Sandbox();
  const expected = await loadConfig(box.write("cordon.toml", FULL));
  const utf16 = (text, little) =>
    new Uint8Array([...text].flatMap((char) => little ? [char.charCodeAt(0), 0] : [0, char.charCodeAt(0)]));
  const marked = (bytes, ...mark) => new Uint8Array([...mark, ...bytes]);
  const crlf = FULL.replaceAll("\n", "\r\n");
  for (
    const saved of [
      `\ufeff${FULL}`,
      crlf,
      utf16(crlf, true),
      marked(utf16(crlf, true), 255, 254),
      marked(utf16(FULL), 254, 255),
    ]
  ) {
    deepEqual(await loadConfig(box.write("cordon.toml", saved)), expected);
  }
  const latin1 = Uint8Array.from(FULL, (char) => char.charCodeAt(0));
  await rejects(loadConfig(box.write("cordon.toml", latin1)), /line 7: is not UTF-8/);
  await rejects(loadConfig(box.write("cordon.toml", withRoute("host = “a.example”"))), /line 5: has curly quotes/);
  await rejects(loadConfig(box.write("cordon.toml", `listen = 1\n#${"x".repeat(1 << 20)}`)), /over 1 MiB/);
});

Deno.test("YAML loads with the same shape, and is found when there is no TOML", async () => {
  await using box = new Sandbox();
  const yaml = "listen: 6790\nlisteners:\nroutes:\n  - name: r\n    match: {host: api.example.com}\n" +
    "    auth: {type: bearer, secret: {source: keyring, account: a}}\n";
  deepEqual(await loadConfig(box.write("cordon.yaml", yaml)), parseConfig(withRoute()));
  match(await box.ok("route list"), /api\.example\.com/);
  await rejects(loadConfig(box.write("bad.yaml", "listen: 1\nlisten: 2")), /line 2/);
  await rejects(loadConfig(box.write("bad.yaml", "listen: 1\negress:\n  allow: [*.example.com]")), /line 3/);
});

Deno.test("a damaged config either loads whole or gives a ConfigError", async () => {
  await holds(fc.property(mutated(fc.constant(FULL), ['"', "[", "]", "=", "\n", "{", "1", "#"]), (text) => {
    if (problems(text).length === 0) deepEqual(parseConfig(serializeConfig(parseConfig(text))), parseConfig(text));
    else throws(() => parseConfig(text), /cordon\.toml has \d+ problem/);
  }));
});

Deno.test("a YAML key that is left blank is an error wherever its absence would widen access", async () => {
  await using box = new Sandbox();
  const auth = "auth: {type: bearer, secret: {source: keyring, account: a, cache_ttl: }}";
  const route = (more) => `routes:\n- name: r\n  placeholder_env:\n  ${auth}\n  match:\n    host: a.test\n    ${more}`;
  const listener = (more) =>
    `listeners:\n- {name: d, port: 2, upstream: "a:1", ${auth.replace("bearer", "password, username: u")}, ${more}}`;
  const load = (text) => loadConfig(box.write("cordon.yaml", `listen: 1\ntls:\nsecrets:\n${text}\n`));
  const blanks = [
    ...["methods:\n    # - GET", "paths: ~", "port:"].map(route),
    ...["require_token: ", "client_tls: ", "upstream_ca_path: "].map(listener),
    "egress:\n  unmatched:",
  ];
  for (const text of blanks) await rejects(load(text), /1 problem.*has nothing after it/s, text);
  equal((await load(`${route("")}\negress:\n  allow:\naudit:`)).routes.length, 1);
});
