import { deepEqual, doesNotMatch, equal, match } from "node:assert/strict";
import { startKeyring } from "../support/keyring.ts";
import { get, KEY, Rig } from "../support/proxy.ts";
import { Sandbox } from "../support/sandbox.ts";
import { followStep } from "./entries_support.ts";

const utf16 = (text) => Uint16Array.from(text, (char) => char.charCodeAt(0));

Deno.test("secret set reads text as Windows saves it, and stores each of a route's secrets", async () => {
  await using box = new Sandbox();
  const keyring = await startKeyring(box);
  box.configure();
  await box.ok("route add datadog");
  await box.ok(
    "route add --name o --host o.test --grant refresh_token --token-url https://o.test/t --client-id c --client-secret-source keyring",
  );
  match(
    (await box.cordon("secret set datadog", { input: `\ufeff${KEY}\r\n` })).stderr,
    /cordon secret set datadog --extra 1/,
  );
  await box.ok("secret set datadog --extra 1", { input: utf16("\ufeffsecond\r\n") });
  await box.ok("secret set o --client-secret", { input: utf16("third") });
  await box.ok("secret set o", { input: '{\n  "a": 1\n}\n' });
  const stored = () =>
    Promise.all(["datadog", "datadog-app", "o-client", "o"].map((name) => keyring.lookup("cordon", name)));
  deepEqual(await stored(), [KEY, "second", "third", '{\n  "a": 1\n}']);
  await box.ok("secret delete datadog --extra 1");
  deepEqual((await stored()).slice(0, 2), [KEY, ""]);
});

Deno.test("secret set takes the name that errors give to the upstream proxy's password", async () => {
  await using box = new Sandbox();
  const keyring = await startKeyring(box);
  const secret = { source: "keyring", account: "corp" };
  box.configure({ upstream_proxy: { url: "http://127.0.0.1:1", username: "me", secret } });
  await box.ok("secret set upstream_proxy", { input: KEY });
  equal(await keyring.lookup("cordon", "corp"), KEY);
});

Deno.test("secret set and secret delete reach a running proxy at once, from any folder", async () => {
  await using rig = await Rig.create();
  await (await startKeyring(rig)).store("cordon", "shared", "first-value");
  rig.api = rig.upstream();
  rig.configure({
    routes: [
      rig.route({ auth: { type: "bearer", secret: { source: "keyring", account: "shared", cache_ttl: "1h" } } }),
    ],
  });
  await rig.start();
  await rig.ask(get());
  await rig.ok("secret set shared --yes", { input: "second-value", cwd: rig.home });
  await rig.ask(get());
  deepEqual(rig.requests.map(({ header }) => header("authorization")), ["Bearer first-value", "Bearer second-value"]);
  await rig.ok("secret delete api");
  equal((await rig.ask(get())).status, 503);
});

Deno.test("with no keyring, each way that route add and secret set offer leads to a proxy that starts", async () => {
  await using box = new Sandbox();
  box.configure();
  const added = (await box.cordon("route add github")).stderr;
  doesNotMatch(added, /secret set/);
  const steps = (text) => text.split("Next:")[0].match(/(?<=^ {2})\S.*/gm);
  const [write, useFile, useVariable] = steps(added);
  deepEqual(steps((await box.cordon("secret set github", { input: KEY })).stderr), [write, useFile, useVariable]);

  await followStep(box, write, `${KEY}\n`);
  await followStep(box, useFile);
  await box.ok("run -- true");
  await followStep(box, useVariable);
  await box.ok("run -- true", { env: { [/export it as (\w+)/.exec(added)[1]]: KEY } });
  deepEqual((await box.json("route list")).map(({ auth }) => auth.secret.source), Array(4).fill("env"));
});

Deno.test("listener add gives up on a stdin that never ends, and a stricter mode keeps the URL's CA", async () => {
  await using box = new Sandbox();
  box.configure();
  const stuck = box.exec(["sh", "-c", 'mkfifo pipe && "$@" listener add --name a <>pipe', "sh", ...box.command]);
  await box.ok("listener add --upstream-tls verify-full --file password", {
    input: "postgres://app@db.example.test/shop?sslmode=require&sslrootcert=ca.pem",
  });
  const { upstream_tls, upstream_ca_path } = await box.json("listener show db");
  deepEqual([upstream_tls, upstream_ca_path], ["verify-full", box.path("ca.pem")]);
  const { code, stderr } = await stuck;
  equal(code, 2);
  match(stderr, /no URL came on stdin[^]*--upstream is missing/);
});

Deno.test("listener add takes a URL on stdin, and never shows its password or stores it over another", async () => {
  await using box = new Sandbox();
  const keyring = await startKeyring(box);
  await keyring.store("cordon", "db", "another project's");
  box.configure();
  const url = "postgresql://app:s3cr3t%21@db.example.test/shop?sslmode=require&channel_binding=require&schema=a";
  const { stderr } = await box.cordon("listener add", { input: utf16(`\ufeffSHOP_URL="${url}"\r\n`) });
  match(stderr, /Dropped channel_binding.*leaves out schema/s);
  const { upstream, url_env, database, auth } = await box.json("listener show db");
  deepEqual([upstream, url_env, database, auth.username], ["db.example.test:5432", "SHOP_URL", "shop", "app"]);
  deepEqual([await keyring.lookup("cordon", auth.secret.account), await keyring.lookup("cordon", "db")], [
    "s3cr3t!",
    "another project's",
  ]);

  const refusals = await Promise.all([
    box.cordon("listener add --account db", { input: url }),
    box.cordon("listener add", { input: url.replace("%21", "/") }),
    box.cordon(`listener add ${url}`),
    box.cordon(`listener add --name b --port 1 --username u --upstream ${url}`),
  ]);
  deepEqual(refusals.map(({ code }) => code), [1, 1, 2, 2]);
  doesNotMatch(JSON.stringify([stderr, refusals, box.read("cordon.toml")]), /s3cr3t/);
});
