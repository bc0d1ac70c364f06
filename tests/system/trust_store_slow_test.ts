import { deepEqual, equal, match } from "node:assert/strict";
import { Sandbox } from "../support/sandbox.ts";

Deno.test("trust and untrust change a Linux trust store", async () => {
  await using box = new Sandbox();
  box.configure();
  // In a mount namespace, over empty folders: the machine's own store is not touched.
  const script = `set -e
    for folder in /etc/ssl/certs /usr/local/share/ca-certificates /etc/ca-certificates/update.d; do mount -t tmpfs none $folder; done
    check() { "$@" doctor | grep -o -e 'the OS trusts the CA' -e 'not in the OS trust store'; }
    "$@" trust; check "$@"; openssl verify certs/ca.pem
    "$@" untrust; check "$@"; ls /usr/local/share/ca-certificates`;
  const printed = await box.must(["unshare", "-rm", "sh", "-c", script, "sh", ...box.command]);
  equal(printed, "the OS trusts the CA\ncerts/ca.pem: OK\nnot in the OS trust store\n");
});

Deno.test("trust and untrust change the macOS login keychain", async () => {
  await using box = new Sandbox();
  box.pretendMacos();
  box.fake("security");
  box.configure();
  const state = () => JSON.parse(box.read(`${box.home}/keychain.json`));
  await box.ok("trust");
  deepEqual(state(), { items: {}, trusted: true, stored: true });
  match(await box.ok("doctor"), /the OS trusts the CA/);
  await box.ok("untrust");
  deepEqual(state(), { items: {}, trusted: false, stored: false });
  for (const other_trust of [false, true]) {
    box.write(`${box.home}/keychain.json`, JSON.stringify({ other_trust, stored: true }));
    await box.ok("untrust");
    equal(state().stored, false);
    match((await box.cordon("untrust")).stderr, /was not in/);
  }
});
