import { deepEqual, equal, match, notEqual, ok, rejects } from "node:assert/strict";
import { Logger } from "../lib/base/log.ts";
import { Client } from "../lib/net/client.ts";
import { Wire } from "../lib/net/wire.ts";
import { DAY_MS, ensureCa, generateKey } from "../lib/tls/ca.ts";
import { issueLeaf } from "../lib/tls/leaf.ts";
import { writePem } from "../lib/tls/pem.ts";
import { Terminator } from "../lib/tls/terminator.ts";
import { distinguishedName, keyIdOf, P256, signCertificate } from "../lib/tls/x509.ts";
import { serve } from "./support/peer.ts";
import { ROOT } from "./support/programs.ts";
import { errorOf, get, Rig } from "./support/proxy.ts";
import { DENO_DIR, Sandbox } from "./support/sandbox.ts";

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

Deno.test("a leaf is renewed while the proxy runs", async () => {
  await using box = new Sandbox();
  let now = Date.now() - 2 * DAY_MS;
  const ownPorts = new Set();
  using terminator = new Terminator(await ensureCa(pathsIn(box)), {
    ownPorts,
    log: new Logger("error"),
    now: () => now,
  });
  using server = serve(async ({ conn }) => {
    const client = new Client(new Wire(conn));
    await terminator.terminate(client, ["localhost"], "http/1.1");
    await client.finish(1000);
  });
  const served = async () =>
    /BEGIN CERTIFICATE[^]*?END/.exec(
      await box.must(["openssl", "s_client", "-connect", `127.0.0.1:${server.port}`]),
    )[0];
  const first = await served();
  equal(await served(), first);
  now = Date.now();
  notEqual(await served(), first);
  equal(ownPorts.size, 1);
});

Deno.test("an upstream with an unknown CA, a wrong name or an expired certificate gets nothing", async () => {
  await using rig = await Rig.around();
  const leaves = [
    await issueLeaf(await ensureCa(pathsIn(rig, "other")), ["localhost"]),
    await issueLeaf(rig.upstreamCa, ["other.test"]),
    await issueLeaf(rig.upstreamCa, ["localhost"], Date.now() - 30 * DAY_MS),
  ];
  for (const leaf of leaves) {
    using impostor = serve(rig.answering(), leaf);
    const refusal = await rig.ask(get(), { port: impostor.port });
    deepEqual([refusal.status, errorOf(refusal).code], [502, "upstream_tls"]);
  }
  equal(rig.requests.length, 0);
  const { port } = rig.upstream((peer) => peer.send("not TLS"), { plain: true });
  equal(errorOf(await rig.ask(get(), { port })).code, "upstream_handshake");
});

Deno.test("our own CA is not trusted upstream, however it is offered", async () => {
  await using rig = await Rig.create();
  const own = await ensureCa({ cert: rig.ca, key: rig.path("certs/ca-key.pem") });
  using impostor = serve(rig.answering(), await issueLeaf(own, ["localhost"]));
  rig.api = rig.upstream();
  rig.write("both.pem", rig.read(rig.ca) + rig.read("upstream-ca.pem"));
  const env = { DENO_CERT: rig.ca, NODE_EXTRA_CA_CERTS: rig.ca, SSL_CERT_FILE: rig.ca, DENO_TLS_CA_STORE: "system" };
  for (const enabled of [true, false]) {
    rig.configure({ routes: [rig.route()], tls: { enabled, upstream_ca_path: "both.pem" } });
    await using _proxy = await rig.start([], { env });
    const client = await rig.client();
    equal((await client.ask(get(`https://localhost:${impostor.port}/`))).status, 502);
    equal((await client.ask(get(`https://localhost:${rig.api.port}/`))).status, 200);
  }
});

Deno.test("Cordon does not start if Deno was told to skip verification", async () => {
  await using rig = await Rig.create();
  rig.configure();
  const argv = [Deno.execPath(), "run", "-A", "--unsafely-ignore-certificate-errors", `${ROOT}/main.ts`, "start"];
  const { code, stderr } = await rig.exec(argv, { env: { DENO_DIR } });
  ok(code === 1 && /would trust Cordon's own CA/.test(stderr), stderr);
});

Deno.test("roots named by SSL_CERT_FILE are trusted, and a damaged one among them is passed over", async () => {
  await using rig = await Rig.create();
  const make = "req -x509 -newkey rsa:2048 -nodes -keyout corp-key.pem -out corp.pem -subj /CN=Corp -days 2";
  await rig.must(["openssl", ...make.split(" ")]);
  const corp = await ensureCa({ cert: rig.path("corp.pem"), key: rig.path("corp-key.pem") });
  using api = serve(rig.answering(), await issueLeaf(corp, ["localhost"]));
  rig.configure({ routes: [rig.route()] });
  const roots = rig.write("roots.pem", writePem(new Uint8Array(9), "CERTIFICATE") + rig.read("corp.pem"));
  await rig.start([], { env: { SSL_CERT_FILE: roots } });
  equal((await rig.ask(get(), { port: api.port })).status, 200);
});
