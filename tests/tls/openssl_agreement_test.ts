// Cordon's verdict on a chain is that of `openssl verify`, whichever TLS client carries the connection.

import { deepEqual, equal, match, ok, rejects } from "node:assert/strict";
import { DAY_MS } from "../../lib/tls/ca.ts";
import { readPem } from "../../lib/tls/pem.ts";
import { fitRoots } from "../../lib/tls/usable_roots.ts";
import { verifierFor } from "../../lib/tls/verifier.ts";
import { serve } from "../support/peer.ts";
import { get, Rig } from "../support/proxy.ts";
import { certificate, fromRequest, NOT_CA } from "./certificates.ts";
import { opensslServer } from "./openssl_server.ts";

const SERVER = [NOT_CA, "subjectAltName=DNS:localhost"];
const UNKNOWN = "1.2.3.4=critical,ASN1:NULL";
const pathlen = (length) => `basicConstraints=critical,CA:TRUE,pathlen:${length}`;
const at = ({ port }) => ({ host: "localhost", port });

/** A certificate with these extensions and no others. */
const exactly = (rig, name, by, extensions, ...flags) =>
  fromRequest(rig, name, by, "-extfile", rig.write("extensions", extensions.join("\n")), ...flags);
const expired = (rig, name, by) => exactly(rig, name, by, ["basicConstraints=critical,CA:TRUE"], "-days", "-1");

/** Roots with and without a fault of their own, by name. */
async function roots(rig) {
  const root = (name, ...extensions) => certificate(rig, name, { extensions });
  const unmarked = (name, extension) => exactly(rig, name, undefined, [extension]);
  return {
    sound: await root("sound"),
    version1: await fromRequest(rig, "version1", undefined),
    onlyKeyUsage: await unmarked("onlyKeyUsage", "keyUsage=keyCertSign"),
    unmarked: await unmarked("unmarked", "subjectAltName=DNS:x.test"),
    expired: await expired(rig, "expired"),
    notCa: await root("notCa", NOT_CA),
    noSigning: await root("noSigning", "keyUsage=digitalSignature"),
    forClients: await root("forClients", "extendedKeyUsage=clientAuth"),
    otherNames: await root("otherNames", "nameConstraints=permitted;DNS:corp.test"),
    unknownCritical: await root("unknownCritical", UNKNOWN),
  };
}

async function opensslAccepts(rig, leaf, rootFile) {
  const flags = "-purpose sslserver -verify_hostname localhost -no-CApath -no-CAstore".split(" ");
  const untrusted = rig.write("untrusted.pem", leaf.cert);
  return (await rig.exec(["openssl", "verify", ...flags, "-CAfile", rootFile, "-untrusted", untrusted, leaf.path]))
    .code === 0;
}

Deno.test("under named roots, both TLS clients give openssl's verdict", async () => {
  await using rig = await Rig.create();
  const tops = { ...await roots(rig), short: await certificate(rig, "short", { extensions: [pathlen(0)] }) };
  const ca = (name, by, ...extensions) => certificate(rig, name, { by, extensions });
  const issuers = {
    ...tops,
    middle: await ca("middle", tops.sound),
    twoDeep: await ca("lower", await ca("upper", tops.sound)),
    middleUnderExpired: await ca("m1", tops.expired),
    middleUnderNotCa: await ca("m2", tops.notCa),
    tooDeepForRoot: await ca("m3", tops.short),
    tooDeepForMiddle: await ca("m4", await ca("m5", tops.sound, pathlen(0))),
    middleNoSigning: await ca("m6", tops.sound, "keyUsage=digitalSignature"),
    middleForClients: await ca("m7", tops.sound, "extendedKeyUsage=clientAuth"),
    middleNotCa: await ca("m8", tops.sound, NOT_CA),
    middleExpired: await expired(rig, "m9", tops.sound),
  };
  const leaf = (by, ...more) => exactly(rig, "x", by, [...SERVER, ...more]);
  const leaves = {
    pinned: await leaf(undefined),
    pinnedUnknownCritical: await leaf(undefined, UNKNOWN),
    keyNotForTls: await leaf(tops.sound, "keyUsage=nonRepudiation"),
    leafForClients: await leaf(tops.sound, "extendedKeyUsage=clientAuth"),
  };
  for (const [name, issuer] of Object.entries(issuers)) leaves[name] = await leaf(issuer);
  const named = [...Object.values(tops), leaves.pinned, leaves.pinnedUnknownCritical].map(({ cert }) => cert);
  const file = rig.write("roots.pem", named.join(""));
  rig.configure({ tls: { upstream_ca_path: file } });
  const { dialer } = (await rig.startWithLimits({})).snapshot;
  const exclusive = { exclusive: true, verifier: verifierFor(named, { untrustedFix: "", wrongNameFix: "" }) };

  const accepted = [];
  for (const [name, made] of Object.entries(leaves)) {
    // Deno will not serve a certificate that it cannot use itself.
    const server = name === "pinnedUnknownCritical"
      ? await opensslServer(rig, made)
      : rig.cleanup.use(serve((peer) => peer.rest(), made));
    const expected = await opensslAccepts(rig, made, file);
    if (expected) accepted.push(name);
    // The second connection meets whatever the first left behind.
    for (const options of [{}, {}, exclusive]) {
      const verdict = await dialer.connectTls(at(server), "any", options)
        .then((wire) => (wire.close(), true), (error) => (equal(error.fault, "certificate", name), false));
      equal(verdict, expected, name);
    }
  }
  deepEqual(accepted, ["pinned", "sound", "version1", "onlyKeyUsage", "short", "middle", "twoDeep"]);
});

Deno.test("a root from the environment vouches for a server only if openssl would let it", async () => {
  await using rig = await Rig.create();
  const tops = await roots(rig);
  const leaves = { pinned: await certificate(rig, "x", { extensions: SERVER }) };
  for (const [name, by] of Object.entries(tops)) leaves[name] = await exactly(rig, "x", by, SERVER);
  const file = rig.write("roots.pem", [...Object.values(tops), leaves.pinned].map(({ cert }) => cert).join(""));
  rig.configure({ routes: [rig.route()] });
  await rig.start([], { env: { SSL_CERT_FILE: file, NODE_EXTRA_CA_CERTS: file, DENO_CERT: file } });
  for (const [name, made] of Object.entries(leaves)) {
    using server = serve(rig.answering(), made);
    equal((await rig.ask(get(), server)).status, await opensslAccepts(rig, made, file) ? 200 : 502, name);
  }
  equal(rig.requests.length, 4);
});

Deno.test("a named root's chains are checked whole, though the environment names that root too", async () => {
  await using rig = await Rig.create();
  const root = await certificate(rig, "Root", { extensions: [pathlen(0)] });
  const leaf = await certificate(rig, "x", { by: await certificate(rig, "Middle", { by: root }), extensions: SERVER });
  rig.configure({ routes: [rig.route()], tls: { upstream_ca_path: root.path } });
  await rig.start([], { env: { SSL_CERT_FILE: root.path } });
  using server = serve(rig.answering(), leaf);
  match((await rig.ask(get(), server)).body, /more CAs below it/);
});

Deno.test("a chain is looked at once, and the verdict holds for that certificate and host alone", async () => {
  await using rig = await Rig.create();
  const root = await certificate(rig, "Root");
  const middle = await certificate(rig, "Middle", { by: root });
  const [first, second] = await Promise.all(
    [1, 2].map(() => certificate(rig, "x", { by: middle, extensions: SERVER })),
  );
  const verifier = verifierFor([root.cert], { untrustedFix: "", wrongNameFix: "" });
  rig.configure();
  const { dialer } = (await rig.startWithLimits({})).snapshot;
  using server = serve((peer) => peer.rest(), first);
  for (const connections of [3, 4]) {
    (await dialer.connectTls(at(server), "any", { verifier })).close();
    equal(server.connections, connections);
  }
  const accepts = ({ cert }, host = "localhost") => verifier.acceptsLeaf(readPem(cert, "CERTIFICATE")[0], { host });
  deepEqual([await accepts(first), await accepts(second), await accepts(first, "x.test")], [true, false, false]);
  equal(await verifier.acceptsLeaf(undefined, at(server)), false);

  const { now } = Date;
  rig.cleanup.defer(() => Date.now = now);
  equal(fitRoots([root.cert])(now()).length, 1);
  Date.now = () => now() + 3 * DAY_MS;
  equal(await accepts(first), false);
  equal(fitRoots([root.cert])(Date.now()).length, 0);
});

Deno.test("of a CA's two certificates, the one that leads to a named root is found", async () => {
  await using rig = await Rig.create();
  const [root, stranger] = [await certificate(rig, "Root"), await certificate(rig, "Stranger")];
  const middle = await certificate(rig, "Middle");
  const signedBy = ({ path }) =>
    rig.must(["openssl", "x509", "-in", middle.path, "-CA", path, "-CAkey", `${path}.key`]);
  const crossSigned = await signedBy(stranger);
  const { cert: leaf } = await exactly(rig, "x", middle, SERVER);
  const verify = (...pems) =>
    verifierFor([root.cert], { untrustedFix: "", wrongNameFix: "" })
      .verify({ certificates: readPem(pems.join(""), "CERTIFICATE"), vouched: true }, { host: "localhost", port: 1 });
  ok(await verify(leaf, crossSigned, await signedBy(root)).then(() => true));
  await rejects(verify(leaf, crossSigned, stranger.cert), /no trusted CA/);
});
