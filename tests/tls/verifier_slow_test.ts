// Which servers are accepted, by a route and by a listener, and what is said of the others.

import { equal, match, ok, rejects } from "node:assert/strict";
import { DAY_MS, ensureCa, generateKey } from "../../lib/tls/ca.ts";
import { findName } from "../../lib/tls/chain.ts";
import { issueLeaf } from "../../lib/tls/leaf.ts";
import { readPem, writePem } from "../../lib/tls/pem.ts";
import { factsOf } from "../../lib/tls/usable_roots.ts";
import { verifierFor } from "../../lib/tls/verifier.ts";
import { distinguishedName, keyIdOf, P256, signCertificate } from "../../lib/tls/x509.ts";
import { agreeingToTls, answerTo, listenTo, readSized, READY, STARTUP } from "../postgres/scripted.ts";
import { serve } from "../support/peer.ts";
import { fc, holds } from "../support/properties.ts";
import { errorOf, get, KEY, Rig } from "../support/proxy.ts";
import { certificate, fromRequest, NOT_CA, unparsable, withoutItsKey } from "./certificates.ts";
import { opensslServer } from "./openssl_server.ts";
import { serveCertificates } from "./scripted_server.ts";

const LOCALHOST = "subjectAltName=DNS:localhost";

/** Each kind of server certificate, with its root. Every call gives new keys under the same names. */
async function kinds(rig) {
  const root = await certificate(rig, "Root");
  const rsaRoot = await certificate(rig, "RSA root", { key: "-newkey rsa:2048" });
  const edRoot = await certificate(rig, "Ed root", { key: "-newkey ed25519" });
  const middle = await certificate(rig, "Middle", { by: root });
  const issued = async (name, options) => [await certificate(rig, name, { by: root, ...options }), options.by ?? root];
  const self = await certificate(rig, "localhost");
  const pss = "-sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:digest";
  return {
    selfSigned: [self, self],
    proper: await issued("x", { extensions: [NOT_CA, LOCALHOST] }),
    onlyInCn: await issued("LocalHost", { extensions: [NOT_CA] }),
    reissued: [await fromRequest(rig, "x", root, "-extfile", rig.write("server.ext", LOCALHOST)), root],
    markedAsCa: await issued("localhost", {}),
    underIntermediate: [(await issued("localhost", { by: middle, extensions: [NOT_CA] }))[0], root],
    pss: await issued("localhost", { by: rsaRoot, extensions: [NOT_CA], more: pss }),
    ed25519: await issued("localhost", { by: edRoot, extensions: [NOT_CA] }),
    otherName: await issued("localhost", { extensions: [NOT_CA, "subjectAltName=DNS:1-a.sql.test"] }),
  };
}

const bundle = (rig, name, pairs) => rig.write(name, pairs.map(([, root]) => rig.read(root.path)).join(""));

/** A database that records each start-up packet, and lets anyone in. */
function database(rig, leaf, settings) {
  const script = async (peer) => (rig.requests.push(await readSized(peer)), await peer.send(READY));
  return { port: agreeingToTls(rig, rig.cleanup.use(serve(script, leaf))).port, settings };
}

async function refusal(rig, { port }) {
  const answer = await rig.ask(get(), { port });
  equal(answer.status, 502);
  return errorOf(answer).message;
}

Deno.test("a route accepts what curl does under the named root, and nothing under a wrong root of that name", async () => {
  await using rig = await Rig.create();
  const [{ otherName, ...good }, forged] = [await kinds(rig), await kinds(rig)];
  rig.configure({ routes: [rig.route()], tls: { upstream_ca_path: bundle(rig, "roots.pem", Object.values(good)) } });
  await rig.start();
  const api = ([leaf]) => rig.cleanup.use(serve(rig.answering(), leaf));
  for (const [kind, pair] of Object.entries(forged)) match(await refusal(rig, api(pair)), /failed TLS verif/, kind);
  match(await refusal(rig, api(forged.selfSigned)), /self-signed.*tls.upstream_ca_path does not hold/);
  match(await refusal(rig, api(otherName)), /is for 1-a.sql.test, not localhost/);
  equal(rig.requests.length, 0);
  for (const [kind, pair] of Object.entries(good)) {
    const { port } = api(pair);
    equal((await rig.ask(get(), { port })).body, "ok", kind);
    equal(rig.requests.pop().header("authorization"), `Bearer ${KEY}`);
  }
});

Deno.test("a server that needed a second attempt is dialled once from then on, and keeps its ALPN", async () => {
  await using rig = await Rig.create();
  const self = await certificate(rig, "localhost");
  using api = serve((peer) => peer.rest(), { ...self, alpnProtocols: ["h2"] });
  rig.configure({ tls: { upstream_ca_path: self.path } });
  const { dialer } = (await rig.startWithLimits({})).snapshot;
  for (const connections of [2, 3]) {
    using wire = await dialer.connectTls({ host: "localhost", port: api.port }, "any", { alpn: ["h2"] });
    equal(wire.alpn, "h2");
    equal(api.connections, connections);
  }
});

Deno.test("a listener's own roots are the only ones, whatever else is trusted", async () => {
  await using rig = await Rig.create();
  const [good, forged] = [await kinds(rig), await kinds(rig)];
  const upstream_ca_path = bundle(rig, "own.pem", Object.values(good));
  const others = bundle(rig, "others.pem", Object.values(forged));
  const cases = ["verify-full", "verify-ca"].flatMap((upstream_tls) =>
    Object.keys(good).flatMap((kind) => [
      [good[kind], upstream_tls, kind === "otherName" && upstream_tls === "verify-full" ? /"verify-ca"/ : true],
      [forged[kind], upstream_tls, /^E.*C08001.*failed TLS verification/s],
    ])
  );
  const servers = cases.map(([[leaf], upstream_tls]) => database(rig, leaf, { upstream_tls, upstream_ca_path }));
  const ports = listenTo(rig, servers, "localhost", { tls: { upstream_ca_path: others } });
  await rig.start([], { env: { DENO_CERT: others, NODE_EXTRA_CA_CERTS: others, SSL_CERT_FILE: others } });
  for (const [i, [, , expected]] of cases.entries()) {
    const answer = await answerTo(ports[i], STARTUP);
    ok(expected === true ? answer === READY : expected.test(answer), `case ${i}: ${answer}`);
    equal(rig.requests.splice(0).length, expected === true ? 1 : 0);
  }
  match(await answerTo(ports.at(-1), STARTUP), /listener's upstream_ca_path does not hold this server's CA/);
});

Deno.test("a certificate that its root could not have meant for this server is refused", async () => {
  await using rig = await Rig.create();
  const [root, sameName] = [await certificate(rig, "Root"), await certificate(rig, "Root")];
  const limited = await certificate(rig, "Limited", { extensions: ["nameConstraints=permitted;DNS:corp.test"] });
  const plain = await certificate(rig, "tenant", { by: root, extensions: [NOT_CA] });
  const self = await certificate(rig, "localhost");
  const named = await certificate(rig, "localhost", { by: root, extensions: [NOT_CA] });
  const leaf = (by, ...extensions) => certificate(rig, "localhost", { by, extensions });
  const cases = [
    [await fromRequest(rig, "localhost", root), /version 1.*subjectAltName/s],
    [await fromRequest(rig, "localhost", sameName), /version 1/],
    [withoutItsKey(rig, self), /signature is wrong/],
    [withoutItsKey(rig, named), /signature is wrong/],
    [withoutItsKey(rig, await unparsable(rig, "localhost", { by: root })), /malformed|BadEncoding/],
    [await leaf(plain, NOT_CA), /failed TLS verification/, "-cert_chain", plain.path],
    [await leaf(root, "extendedKeyUsage=clientAuth"), /may issue/],
    [await leaf(limited, NOT_CA), /may issue/],
    [await leaf(limited, LOCALHOST), /may issue/],
    [await certificate(rig, "localhost", { by: root, more: "-sha1" }), /weak signature/, "-cipher", "ALL:@SECLEVEL=0"],
  ];
  const upstream_ca_path = rig.write("roots.pem", root.cert + limited.cert + self.cert);
  const servers = [];
  for (const [made, , ...flags] of cases) servers.push(await opensslServer(rig, made, ...flags));
  const databases = servers.map((tls) => ({ port: agreeingToTls(rig, tls).port, settings: { upstream_ca_path } }));
  const ports = listenTo(rig, databases, "localhost", { routes: [rig.route()], tls: { upstream_ca_path } });
  await rig.start();
  for (const [i, [, expected]] of cases.entries()) {
    for (const said of [await refusal(rig, servers[i]), await answerTo(ports[i], STARTUP)]) {
      ok(expected.test(said), `case ${i}: ${said}`);
    }
  }
});

Deno.test("a CA is held to its key usage, purpose, path length, name constraints and key size", async () => {
  await using rig = await Rig.create();
  const ca = (name, by, ...extensions) => certificate(rig, name, { by, extensions });
  const pathlen = (length) => `basicConstraints=critical,CA:TRUE,pathlen:${length}`;
  const [root, short, longer] = [
    await ca("Root"),
    await ca("Short", undefined, pathlen(0)),
    await ca("L", undefined, pathlen(1)),
  ];
  const noSigning = await ca("Server", undefined, "keyUsage=digitalSignature");
  const weak = await certificate(rig, "Weak", { key: "-newkey rsa:1024" });
  const cases = [
    [await ca("Middle", longer, pathlen(0), "keyUsage=keyCertSign", "extendedKeyUsage=serverAuth"), /^R/],
    [await ca("Middle", root, "keyUsage=digitalSignature"), /CA "Middle" lacks keyCertSign/],
    [await ca("Middle", root, "extendedKeyUsage=clientAuth"), /CA "Middle" lacks serverAuth/],
    [await ca("Middle", root, "nameConstraints=permitted;DNS:corp.test"), /may issue/],
    [await ca("Middle", short), /CA "Short" has more CAs below it/],
    [await ca("Lower", await ca("Middle", root, pathlen(0))), /CA "Middle" has more CAs below it/],
    [noSigning, /CA "Server" lacks keyCertSign/, []],
    [weak, /CA "Weak" has an RSA key of under 2048 bits/, []],
  ];
  const upstream_ca_path = rig.write(
    "roots.pem",
    [root, short, longer, noSigning, weak].map(({ cert }) => cert).join(""),
  );
  const servers = [];
  for (const [by, , extensions = [NOT_CA]] of cases) {
    servers.push(database(rig, await certificate(rig, "localhost", { by, extensions }), { upstream_ca_path }));
  }
  const ports = listenTo(rig, servers);
  await rig.start();
  for (const [i, [, expected]] of cases.entries()) match(await answerTo(ports[i], STARTUP), expected);
  equal(rig.requests.length, 1);
});

Deno.test("a copy of a trusted certificate is no use without its key, however it is encoded", async () => {
  await using rig = await Rig.create();
  const [root, self, stranger] = await Promise.all(["Root", "localhost", "x"].map((name) => certificate(rig, name)));
  const roots = [root.cert, self.cert];
  rig.configure();
  const { dialer } = (await rig.startWithLimits({})).snapshot;
  const verifier = verifierFor(roots, { untrustedFix: "", wrongNameFix: "" });
  const connect = async (certificates, key) => {
    using server = serveCertificates(certificates, key);
    (await dialer.connectTls({ host: "localhost", port: server.port }, "any", { verifier, exclusive: true })).close();
  };
  for (const { cert, key } of [self, await certificate(rig, "localhost", { by: root })]) {
    const [der] = readPem(cert, "CERTIFICATE");
    await connect([der], key);
    await rejects(connect([der], stranger.key), /signature is wrong/);
    const [padded, longLength] = [Uint8Array.of(...der, 0), Uint8Array.of(0x30, 0x83, 0, ...der.slice(2))];
    for (const shown of [[padded], [longLength], [Uint8Array.of(0x30, 0), der]]) {
      await rejects(connect(shown, stranger.key), /malformed/);
    }
  }
});

Deno.test("a wildcard stands for one label, and a CN counts only where no other name could", () => {
  const named = (host, commonName, ...dnsNames) => findName({ commonName, dnsNames, addresses: [] }, host);
  equal(named("a.db.test", "x", "*.DB.test"), "subjectAltName");
  equal(named("a.db.test", "*.db.test"), "commonName");
  equal(named("a.db.test", "a.db.test", "b.db.test"), undefined);
  for (const name of ["*", "*.test", "*.*.test", "a*.db.test", "*.a.db.test", "db.test", "a.db.test\0.x"]) {
    equal(named("a.db.test", name) ?? named("a.db.test", "x", name), undefined, name);
  }
  equal(named("db.test", "*.test") ?? named("10.0.0.1", "*.0.0.1") ?? named("k.test", "\u212a.test"), undefined);
});

Deno.test("Cordon's own CA is no root for a listener, nor a step toward one", async () => {
  await using rig = await Rig.create();
  const root = await certificate(rig, "Root");
  const middle = await certificate(rig, "Ours", { by: root });
  const tls = { ca_cert_path: middle.path, ca_key_path: `${middle.path}.key` };
  const leaf = await issueLeaf(await ensureCa({ cert: tls.ca_cert_path, key: tls.ca_key_path }), ["localhost"]);
  const servers = [middle, root].map(({ path }) => database(rig, leaf, { upstream_ca_path: path }));
  const ports = listenTo(rig, servers, "localhost", { tls });
  await rig.start();
  match(await answerTo(ports[0], STARTUP), /no trusted CA/);
  match(await answerTo(ports[1], STARTUP), /Cordon's own CA signed/);
  equal(rig.requests.length, 0);
});

Deno.test("an expired certificate or CA is named, with its date", async () => {
  await using rig = await Rig.create();
  const lapsedCa = async (name, by = undefined) => {
    const { key, publicKey } = await generateKey();
    const own = { subject: distinguishedName(name), key, keyKind: P256, keyId: await keyIdOf(publicKey) };
    const request = { subject: own.subject, publicKey, notBefore: new Date(0), notAfter: new Date(DAY_MS) };
    const chain = writePem(await signCertificate(request, by ?? own), "CERTIFICATE");
    return { ...own, chain, notAfter: new Date(Date.now() + DAY_MS) };
  };
  const { path } = await certificate(rig, "Root");
  const root = await ensureCa({ cert: path, key: `${path}.key` });
  const [middle, oldRoot] = [await lapsedCa("Middle", root), await lapsedCa("Old root")];
  const upstream_ca_path = rig.write("old.pem", oldRoot.chain);
  const server = database(rig, await issueLeaf(oldRoot, ["localhost"]), { upstream_ca_path });
  const [port] = listenTo(rig, [server], "localhost", { routes: [rig.route()], tls: { upstream_ca_path: path } });
  const proxy = await rig.start();
  const api = async (ca, now) => rig.cleanup.use(serve(rig.answering(), await issueLeaf(ca, ["localhost"], now)));
  match(await refusal(rig, await api(middle)), /its CA "Middle" expired on 1970-01-02/);
  match(await refusal(rig, await api(root, Date.now() - 30 * DAY_MS)), /its certificate expired on/);
  match(await refusal(rig, await api({ ...root, notAfter: new Date(4e12) }, 3e12)), /not valid until 2065.*clock/);
  match(await answerTo(port, STARTUP), /its CA "Old root" expired on 1970-01-02/);
  match(proxy.output, /the CA in .*old.pem expired on 1970-01-02/);
});

Deno.test("a failed handshake is put down to its real cause", async () => {
  await using rig = await Rig.create();
  const root = await certificate(rig, "Root");
  const leaf = await certificate(rig, "x", { by: root, extensions: [NOT_CA, LOCALHOST] });
  const cases = [
    ["-tls1_2 -cipher ECDHE-ECDSA-AES128-SHA", /no TLS cipher in common/],
    ["-tls1_3 -ciphersuites TLS_AES_128_CCM_SHA256", /no TLS cipher in common/],
    ["-tls1_1 -cipher ALL:@SECLEVEL=0", /only TLS 1.1 or older/],
    ["-tls1_2 -Verify 1", /demands a client certificate/],
    ["-tls1_3 -Verify 1", /demands a client certificate/],
  ];
  const servers = [];
  for (const [flags] of cases) servers.push(await opensslServer(rig, leaf, ...flags.split(" ")));
  const databases = [{}, { upstream_ca_path: root.path }].flatMap((settings) =>
    servers.map((tls) => ({ port: agreeingToTls(rig, tls).port, settings }))
  );
  const ports = listenTo(rig, databases, "localhost", { routes: [rig.route()], tls: { upstream_ca_path: root.path } });
  await rig.start();
  for (const [i, [, expected]] of cases.entries()) match(await refusal(rig, servers[i]), expected);
  for (const [i, port] of ports.entries()) match(await answerTo(port, STARTUP), cases[i % cases.length][1]);
});

Deno.test("a damaged certificate is read or passed over, and never throws", async () => {
  await using rig = await Rig.create();
  const [der] = readPem(rig.leaf.cert, "CERTIFICATE");
  const edits = fc.array(fc.tuple(fc.nat(der.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 });
  await holds(fc.property(edits, (changes) => {
    const damaged = der.slice();
    for (const [at, byte] of changes) damaged[at] = byte;
    const facts = factsOf(damaged);
    ok(!facts || (facts.notAfter.toISOString() && facts.notBefore.toISOString()));
  }));
});
