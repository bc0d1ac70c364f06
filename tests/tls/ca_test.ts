import { deepEqual, equal, match, ok, rejects } from "node:assert/strict";
import { DAY_MS, ensureCa, generateKey } from "../../lib/tls/ca.ts";
import { issueLeaf } from "../../lib/tls/leaf.ts";
import { writePem } from "../../lib/tls/pem.ts";
import { factsOf } from "../../lib/tls/usable_roots.ts";
import { distinguishedName, keyIdOf, P256, signCertificate } from "../../lib/tls/x509.ts";
import { Sandbox } from "../support/sandbox.ts";

const pathsIn = (box, name = "ca") => ({ cert: box.path(`${name}/cert.pem`), key: box.path(`${name}/key.pem`) });

async function verifyStrictly(box, paths) {
  const { cert } = await issueLeaf(await ensureCa(paths), ["a.example", "127.0.0.1", "::1"]);
  const verify = ["openssl", "verify", "-x509_strict", "-purpose", "sslserver", "-CAfile", paths.cert];
  for (const name of [["-verify_hostname", "a.example"], ["-verify_ip", "127.0.0.1"], ["-verify_ip", "::1"]]) {
    match(await box.must([...verify, ...name, box.write("leaf.pem", cert)]), /OK/);
  }
}

Deno.test("a new CA is private, is made only once, and its leaves pass a strict verifier", async () => {
  await using box = new Sandbox();
  const paths = pathsIn(box);
  await verifyStrictly(box, paths);
  deepEqual([box.mode(paths.key), box.mode("ca")], [0o600, 0o700]);
  const before = box.files();
  await ensureCa(paths);
  deepEqual(box.files(), before);
});

Deno.test("the CA can make no other CA, and a leaf is no CA, lasts a week and does not outlast it", async () => {
  await using box = new Sandbox();
  const ca = await ensureCa(pathsIn(box));
  equal(factsOf(ca.chain).maxCasBelow, 0);
  const leaf = factsOf((await issueLeaf(ca, ["a.example"])).cert);
  ok(!leaf.isCa && !leaf.signsCertificates && leaf.notAfter - Date.now() <= 7 * DAY_MS);
  const last = factsOf((await issueLeaf(ca, ["a.example"], ca.notAfter - DAY_MS)).cert);
  ok(last.notAfter <= ca.notAfter);
});

Deno.test("an existing RSA or EC CA is used, in either key format", async () => {
  await using box = new Sandbox();
  const makers = {
    pkcs1: "genrsa -traditional -out key.pem 2048",
    pkcs8: "genpkey -algorithm RSA -out key.pem",
    sec1: "ecparam -name prime256v1 -genkey -out key.pem",
    p384: "ecparam -name secp384r1 -genkey -noout -out key.pem",
  };
  for (const [name, maker] of Object.entries(makers)) {
    Deno.mkdirSync(box.path(name));
    const request =
      "req -x509 -utf8 -key key.pem -out cert.pem -subj /O=Ünï/CN=Mine -days 30000 -addext keyUsage=critical,keyCertSign";
    for (const args of [maker, request]) await box.must(["openssl", ...args.split(" ")], { cwd: box.path(name) });
    await verifyStrictly(box, pathsIn(box, name));
  }
});

Deno.test("half a pair, a mismatch, a leaf or an expired CA is an error, and is never overwritten", async () => {
  await using box = new Sandbox();
  const [a, b] = [pathsIn(box, "a"), pathsIn(box, "b")];
  const leaf = await issueLeaf(await ensureCa(a), ["x"]);
  await ensureCa(b);
  const { key, publicKey, pem } = await generateKey();
  const subject = distinguishedName("Old");
  const issuer = { subject, key, keyKind: P256, keyId: await keyIdOf(publicKey) };
  const old = await signCertificate({ subject, publicKey, notBefore: new Date(0), notAfter: new Date(DAY_MS) }, issuer);
  const cases = [
    [{ ...a, key: box.path("none") }, /key .* is missing/],
    [{ ...a, cert: box.path("none") }, /certificate .* is missing/],
    [{ ...a, key: b.key }, /does not match/],
    [{ ...a, cert: box.write("junk", "junk") }, /not a PEM certificate/],
    [{ ...a, key: box.path("junk") }, /not an unencrypted PEM key/],
    [{ cert: box.write("leaf", leaf.cert), key: box.write("leaf-key", leaf.key) }, /not marked as a CA/],
    [{ cert: box.write("old", writePem(old, "CERTIFICATE")), key: box.write("old-key", pem) }, /expired on 1970-01-02/],
  ];
  const before = box.files();
  for (const [paths, message] of cases) await rejects(ensureCa(paths), message);
  deepEqual(box.files(), before);
});
