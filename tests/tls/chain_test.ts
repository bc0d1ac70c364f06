// The verifier alone, as if the TLS library had vouched for whatever it was shown.

import { equal, match, ok } from "node:assert/strict";
import { readPem } from "../../lib/tls/pem.ts";
import { verifierFor } from "../../lib/tls/verifier.ts";
import { Sandbox } from "../support/sandbox.ts";
import { certificate, fromRequest, NOT_CA } from "./certificates.ts";

const LOCALHOST = "subjectAltName=DNS:localhost";

function verdict(root, { cert }, { vouched = true, host = "localhost" } = {}) {
  const chain = { certificates: readPem(cert, "CERTIFICATE"), vouched };
  return verifierFor([root.cert], { untrustedFix: "", wrongNameFix: "" }).verify(chain, { host, port: 1 })
    .then(() => "accepted", ({ message }) => message);
}

Deno.test("the verifier does not rely on the TLS library for signatures, versions or the mark of a CA", async () => {
  await using box = new Sandbox();
  const [root, sameName] = [await certificate(box, "Root"), await certificate(box, "Root")];
  const leaf = (by, options) => certificate(box, "x", { by, extensions: [NOT_CA, LOCALHOST], ...options });
  const tenant = await certificate(box, "tenant", { by: root, extensions: [NOT_CA] });
  equal(await verdict(root, await leaf(root)), "accepted");
  match(await verdict(root, await leaf(sameName)), /no trusted CA/);
  match(await verdict(root, await leaf(tenant)), /no trusted CA/);
  match(await verdict(tenant, await leaf(tenant)), /no trusted CA/);
  match(await verdict(root, await leaf(root, { more: "-sha1" })), /weak signature/);
  match(await verdict(root, await fromRequest(box, "localhost", root)), /version 1/);
  match(await verdict(root, await leaf(root), { host: "other.test" }), /is for localhost, not other.test/);

  // The same key under another name is another CA.
  const renamed = ["openssl", "req", "-x509", "-key", `${root.path}.key`, "-subj", "/CN=Renamed"];
  match(await verdict({ cert: await box.must(renamed) }, await leaf(root)), /no trusted CA/);
});

Deno.test("only a pinned certificate, or one marked as a CA straight under a root, passes without the library", async () => {
  await using box = new Sandbox();
  const root = await certificate(box, "Root");
  const middle = await certificate(box, "Middle", { by: root });
  const passes = async (by, ...extensions) =>
    await verdict(root, await certificate(box, "localhost", { by, extensions }), { vouched: false }) === "accepted";
  ok(await passes(root));
  ok(!await passes(root, NOT_CA));
  ok(!await passes(middle));
  ok(!await passes(root, "1.2.3.4=critical,ASN1:NULL"));
});
