import { deepEqual, doesNotMatch, equal, match, ok, rejects } from "node:assert/strict";
import { Buffer } from "node:buffer";
import { fromUtf8 } from "../../lib/base/bytes.ts";
import { validateConfig } from "../../lib/config/validate.ts";
import { SecretResolver } from "../../lib/secrets/resolver.ts";
import { startKeyring } from "../support/keyring.ts";
import { eventually, exec } from "../support/programs.ts";
import { errorOf, get, KEY, reply, Rig } from "../support/proxy.ts";
import { Sandbox } from "../support/sandbox.ts";

const text = (secret) => fromUtf8(secret.reveal());
const op = (item, field = "credential", vault = "Work") => ({ source: "1password", vault, item, field });

/** Configures a route for each reference, each on the path of its name. */
function routeEach(rig, refs, config = {}) {
  rig.api ??= rig.upstream();
  const routes = Object.entries(refs).map(([name, secret]) =>
    rig.route({ name, match: { paths: [`/${name}`] }, auth: { type: "bearer", secret } })
  );
  rig.configure({ routes, ...config });
}

async function injected(rig, name) {
  equal((await rig.ask(get(`/${name}`))).status, 200);
  return rig.requests.at(-1).header("authorization").replace("Bearer ", "");
}

function setOp(rig, state = {}) {
  const fields = [
    { label: "credential", value: KEY },
    { label: "a.b,c", value: "dotted" },
    { label: "empty" },
    ...Array(2).fill({ label: "twin", value: "x" }),
  ];
  rig.fake("op");
  rig.write(
    `${rig.home}/op.json`,
    JSON.stringify({ vaults: { Work: { Key: fields, Other: fields, "-dash": fields } }, ...state }),
  );
}

Deno.test("a source that hangs or floods is killed, with its children", async () => {
  await using box = new Sandbox();
  using resolver = new SecretResolver(validateConfig({ listen: 1 }, "/cordon.toml"), { timeoutMs: 1500 });
  const read = (script) =>
    resolver.reader({ source: "command", argv: ["sh", "-c", script, box.path("pid")] }).use(text);
  await rejects(read('sleep 600 & echo $! >"$0"; wait'), /gave no answer/);
  await eventually(async () => !/^[RS]/.test((await exec(["ps", "-o", "stat=", "-p", box.read("pid").trim()])).stdout));
  await rejects(read("yes"), /printed too much/);
  // A daemon that keeps the pipe open does not hold the answer up.
  equal(await read("sleep 3 & echo value"), "value");
});

Deno.test("env, file and command secrets are injected, and a rotation applies to the next request", async () => {
  await using rig = await Rig.create();
  const script = rig.write("get", '#!/bin/sh\nenv >seen\nprintf "%s\\n" "$1"\n', 0o755);
  routeEach(rig, {
    env: { source: "env", name: "MY_KEY" },
    file: { source: "file", path: "key" },
    command: { source: "command", argv: [script, "$HOME; a b"] },
  });
  await rig.start([], {
    env: { MY_KEY: "from-env", HTTPS_PROXY: `http://localhost:${rig.port}`, http_proxy: "http://127.0.0.1:1" },
  });
  deepEqual([await injected(rig, "env"), await injected(rig, "file"), await injected(rig, "command")], [
    "from-env",
    KEY,
    "$HOME; a b",
  ]);
  rig.write("key", "\ufeffrotated\r\n");
  equal(await injected(rig, "file"), "rotated");
  doesNotMatch(rig.read("seen"), /from-env|HTTPS_PROXY/);
  match(rig.read("seen"), /http_proxy/);
});

Deno.test("every source reads text as Windows saves it", async () => {
  await using rig = await Rig.create();
  rig.write("key", Buffer.from(`\ufeff${KEY}\r\n`, "utf16le"));
  rig.write("unmarked", Buffer.from(`${KEY}\r\n`, "utf16le").swap16());
  setOp(rig, { vaults: { Work: { Key: [{ label: "credential", value: `\ufeff${KEY}\r\n` }] } } });
  await (await startKeyring(rig)).store("cordon", "a", Buffer.from(`${KEY}\r\n`, "utf16le"));
  const refs = {
    env: { source: "env", name: "MY_KEY" },
    file: { source: "file", path: "key" },
    command: { source: "command", argv: ["cat", "unmarked"] },
    op: op("Key"),
    keyring: { source: "keyring", account: "a" },
  };
  routeEach(rig, refs);
  await rig.start([], { env: { MY_KEY: `${KEY}\r` } });
  for (const name of Object.keys(refs)) equal(await injected(rig, name), KEY, name);
});

Deno.test("a secret that fails later is a 503 that names the route, and the upstream sees nothing", async () => {
  await using rig = await Rig.around();
  for (const [content, cause] of [["", /empty/], ["a\r\nX-Evil: 1", /line break/], ["x".repeat(70_000), /64 KiB/]]) {
    rig.write("key", content);
    await eventually(async () => {
      const refusal = await rig.ask(get());
      equal(refusal.status, 503);
      match(errorOf(refusal).cause, /route api/);
      return cause.test(errorOf(refusal).cause);
    });
  }
  equal(rig.api.connections, 0);
});

Deno.test("cache_ttl keeps a value until the upstream answers 401", async () => {
  await using rig = await Rig.create();
  rig.api = rig.upstream(rig.answering(({ head }) => reply("", "", head.includes("?no") ? "401 No" : "200 OK")));
  routeEach(rig, { a: { source: "file", path: "key" } }, { secrets: { cache_ttl: "1h" } });
  await rig.start();
  rig.write("key", "rotated");
  equal(await injected(rig, "a"), KEY);
  await rig.ask(get("/a?no"));
  equal(await injected(rig, "a"), "rotated");
});

Deno.test("op is asked for the item, its first call ends before others begin, and requests share a call", async () => {
  await using rig = await Rig.create();
  setOp(rig, { delay: 0.2 });
  const providers = [{ type: "1password", path: `${rig.bin}/op`, account: "acme" }];
  routeEach(rig, { a: op("Key"), b: op("Other", "a.b,c"), c: op("-dash") }, { secrets: { providers } });
  await rig.start([], { env: { OP_SERVICE_ACCOUNT_TOKEN: "ops_x" } });
  deepEqual(
    rig.callsTo("op")[0],
    "item get Key --vault Work --format json --account acme".split(" "),
  );
  deepEqual(rig.callsTo("op-order").slice(0, 2), ["begin", "end"]);
  equal(rig.callsTo("op-env")[0].OP_BIOMETRIC_UNLOCK_ENABLED, "false");
  deepEqual([await injected(rig, "b"), await injected(rig, "c")], ["dotted", KEY]);

  setOp(rig, { delay: 1.5 });
  const clients = await Promise.all(Array.from({ length: 8 }, () => rig.tunnel()));
  await Promise.all(clients.map((client) => client.ask(get("/a"))));
  equal(rig.callsTo("op").length, 6);

  setOp(rig, { error: `"Key" isn't an item in the "Work" vault.` });
  const { body } = await rig.ask(get("/a"));
  match(body, /no such item/);
  doesNotMatch(body, /Key|Work/);
});

Deno.test("start reports every secret that cannot be read, and opens no port", async () => {
  await using rig = await Rig.create();
  setOp(rig);
  const cases = {
    vault: [op("Key", "credential", "None"), /no such vault.*"None" isn't a vault/],
    item: [op("None"), /no such item/],
    field: [op("Key", "none"), /no such field/],
    case: [op("Key", "TWIN"), /several fields/],
    empty: [op("Key", "empty"), /field is empty/],
    twin: [op("Key", "twin"), /several fields/],
    env: [{ source: "env", name: "UNSET" }, /not set/],
    file: [{ source: "file", path: "none" }, /does not exist/],
    device: [{ source: "file", path: "/dev/zero" }, /not a regular file/],
    exit: [{ source: "command", argv: ["false"] }, /code 1/],
    absent: [{ source: "command", argv: ["no-such-program"] }, /not found/],
    bus: [{ source: "keyring", account: "a" }, /keyring cannot be reached/],
  };
  routeEach(rig, Object.fromEntries(Object.entries(cases).map(([name, [ref]]) => [name, ref])));
  const { code, stdout, stderr } = await rig.cordon("start");
  deepEqual([code, stdout], [1, ""]);
  for (const [name, [, cause]] of Object.entries(cases)) {
    match(stderr.split("\n").find((line) => line.includes(`route ${name} `)), cause);
  }

  routeEach(rig, { a: op("Key") });
  const states = [
    [{ error: "You are not currently signed in." }, /op signin/],
    [{ error: "Too many requests." }, /cache_ttl/],
    [{ stdout: KEY }, /did not print JSON/],
    [
      { stdout: `{"fields": [{"id": "credential", "value": "[use 'op item get x --reveal' to reveal]"}]}` },
      /concealed/,
    ],
  ];
  for (const [state, expected] of states) {
    setOp(rig, state);
    const { stderr } = await rig.cordon("start");
    ok(expected.test(stderr) && !stderr.includes(KEY), stderr);
  }
});

Deno.test("the real keyring serves Cordon's entries and gh's, and locked is told from missing", async () => {
  await using rig = await Rig.create();
  const keyring = await startKeyring(rig);
  await keyring.store("gh:github.com", "", `go-keyring-base64:${btoa("gho_token")}`);
  routeEach(rig, {
    own: { source: "keyring", account: "-é x" },
    gh: { source: "keyring", service: "gh:github.com", account: "", decode: "go-keyring" },
  });
  match((await rig.cordon("start")).stderr, /no such entry/);

  await rig.ok("secret set own", { input: `${KEY}\n` });
  equal(await keyring.lookup("cordon", "-é x"), KEY);
  await rig.start();
  deepEqual([await injected(rig, "own"), await injected(rig, "gh")], [KEY, "gho_token"]);

  match((await rig.cordon("secret set own", { input: "x".repeat(8192) })).stderr, /at most 8191/);
  match((await rig.cordon("secret set gh", { input: "x" })).stderr, /not a keyring entry of Cordon's/);
  const slip = await rig.cordon(`secret set own ${KEY}`);
  ok(slip.code === 2 && !slip.stderr.includes(KEY));
  equal(await injected(rig, "own"), KEY);

  await rig.ok("secret set spare", { input: "value" });
  await rig.ok("secret delete spare");
  equal(await keyring.lookup("cordon", "spare"), "");
  equal((await rig.cordon("secret delete spare")).code, 1);

  await keyring.lock();
  match(errorOf(await rig.ask(get("/own"))).cause, /locked/);
});

Deno.test("on macOS, values and names survive the security tool, and never stand in its arguments", async () => {
  await using rig = await Rig.create();
  rig.pretendMacos();
  rig.fake("security");
  const values = { hex: "deadbeef", quoted: 'a"b" c', slash: "a\\b", accent: "clé" };
  routeEach(
    rig,
    Object.fromEntries(Object.keys(values).map((name) => [name, { source: "keyring", account: `${name} "\\'` }])),
  );
  for (const [name, input] of Object.entries(values)) await rig.ok(`secret set ${name}`, { input });
  await rig.start();
  for (const [name, value] of Object.entries(values)) equal(await injected(rig, name), value.replace("é", "\xc3\xa9"));
  doesNotMatch(JSON.stringify(rig.callsTo("security")), /deadbeef|-X/);

  match((await rig.cordon("secret set hex", { input: "x".repeat(2100) })).stderr, /2,000 bytes/);
  const keychain = `${rig.home}/keychain.json`;
  const state = JSON.parse(rig.read(keychain));
  rig.write(keychain, JSON.stringify({ ...state, forgetful: true }));
  match((await rig.cordon("secret set new", { input: "a long value" })).stderr, /did not keep the value/);
  deepEqual(JSON.parse(rig.read(keychain)).items, state.items);
  rig.write(keychain, JSON.stringify({ ...state, locked: true }));
  match(errorOf(await rig.ask(get("/hex"))).cause, /locked/);
});

Deno.test("an op:// reference works in any letter case, and may name an attached file", async () => {
  await using rig = await Rig.create();
  setOp(rig, { files: [{ id: "f1", name: "API key.txt", content: "attached\n" }] });
  routeEach(rig, { field: op("KEY", "Credential", "work"), file: op("Key", "api key.txt") });
  await rig.start();
  deepEqual([await injected(rig, "field"), await injected(rig, "file")], [KEY, "attached"]);
});
