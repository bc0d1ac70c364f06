// The real `security`, `launchctl` and socket rules. These run only where .github/test_on_macos.sh asks for them.

import { equal, match, ok } from "node:assert/strict";
import { ensureCa } from "../../lib/tls/ca.ts";
import { freePort, isListening } from "../support/programs.ts";
import { errorOf, get, Rig } from "../support/proxy.ts";

const ignore = !Deno.env.has("CORDON_TEST_REAL_MACOS");

/** `security` keeps its list of keychains under HOME, so the sandbox sees only this one. */
async function useThrowawayKeychain(box) {
  const path = `${box.home}/Library/Keychains/login.keychain-db`;
  for (const folder of ["Keychains", "Preferences"]) {
    Deno.mkdirSync(`${box.home}/Library/${folder}`, { recursive: true });
  }
  const security = (...args) => box.must(["security", ...args, path]);
  await security("create-keychain", "-p", "test-password");
  box.cleanup.defer(() => security("delete-keychain"));
  await security("list-keychains", "-d", "user", "-s");
  await security("default-keychain", "-d", "user", "-s");
  await security("unlock-keychain", "-p", "test-password");
}

Deno.test("the real keychain stores, rotates and deletes a secret", { ignore }, async () => {
  await using rig = await Rig.create();
  await useThrowawayKeychain(rig);
  rig.api = rig.upstream();
  const secret = { source: "keyring", account: `a "b\\ é`, cache_ttl: "1h" };
  rig.configure({ routes: [rig.route({ auth: { type: "bearer", secret } })] });
  match((await rig.cordon("start")).stderr, /no such entry/);

  await rig.ok("secret set api", { input: "first" });
  await rig.start();
  for (const value of ["deadbeef", 'a"b" c', "a\\b", "clé", "x".repeat(1900)]) {
    await rig.ok("secret set api", { input: `\ufeff${value}\r\n` });
    await rig.ask(get());
    equal(rig.requests.at(-1).header("authorization"), `Bearer ${value.replace("é", "\xc3\xa9")}`);
  }
  await rig.ok("secret delete api");
  match(errorOf(await rig.ask(get())).cause, /no such entry/);
});

Deno.test("the real keychain says when there is no trust to withdraw", { ignore }, async () => {
  await using rig = await Rig.create();
  await useThrowawayKeychain(rig);
  rig.configure();
  await ensureCa({ cert: rig.ca, key: rig.path("certs/ca-key.pem") });
  match((await rig.cordon("untrust")).stderr, /was not in the OS trust store/);
});

Deno.test("the real launchd runs a service, and starts a failed one with no wait", { ignore }, async () => {
  await using rig = await Rig.create();
  // launchd gives a service the real HOME, but this variable goes into its plist.
  rig.env.XDG_CONFIG_HOME = `${rig.home}/.config`;
  rig.configure({ routes: [rig.route({ auth: { type: "bearer", secret: { source: "file", path: "later" } } })] });
  rig.cleanup.defer(() => rig.ok("service uninstall"));
  match((await rig.cordon("service install")).stderr, /ended before it answered.*the file does not exist/s);
  rig.write("later", "value");
  match((await rig.cordon("service start")).stderr, /and it answers/);
  await rig.ok("service stop");
  ok(!await isListening(rig.port));
});

Deno.test("a listener does not bind over another server's wildcard address", { ignore }, async () => {
  await using rig = await Rig.create();
  using other = Deno.listen({ hostname: "0.0.0.0", port: freePort() });
  const auth = { type: "password", username: "app", secret: { source: "file", path: "key" } };
  rig.configure({ listeners: [{ name: "db", port: other.addr.port, upstream: `localhost:${freePort()}`, auth }] });
  match((await rig.cordon("start")).stderr, /is already in use/);
});
