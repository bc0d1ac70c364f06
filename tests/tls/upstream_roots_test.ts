import { deepEqual, equal, fail, ok, throws } from "node:assert/strict";
import { Buffer } from "node:buffer";
import { DAY_MS, ensureCa } from "../../lib/tls/ca.ts";
import { issueLeaf } from "../../lib/tls/leaf.ts";
import { readPem, writePem } from "../../lib/tls/pem.ts";
import { readRoots } from "../../lib/tls/upstream_roots.ts";
import { serve } from "../support/peer.ts";
import { ROOT } from "../support/programs.ts";
import { errorOf, get, Rig } from "../support/proxy.ts";
import { DENO_DIR } from "../support/sandbox.ts";
import { unparsable } from "./certificates.ts";

const pathsIn = (box, name = "ca") => ({ cert: box.path(`${name}/cert.pem`), key: box.path(`${name}/key.pem`) });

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

Deno.test("a root that cannot be parsed is skipped and named, wherever it comes from", async () => {
  await using rig = await Rig.create();
  const [ambient, named] = [await unparsable(rig, "Ambient"), await unparsable(rig, "Named")];
  rig.write("roots.pem", named.cert + rig.read("upstream-ca.pem"));
  rig.configure({ routes: [rig.route()], tls: { upstream_ca_path: "roots.pem" } });
  const proxy = await rig.start([], { env: { SSL_CERT_FILE: ambient.path, DENO_CERT: ambient.path } });
  equal((await rig.ask(get(), { port: rig.upstream().port })).status, 200);
  ok(/"Named" in .*roots.pem cannot be parsed/.test(proxy.output) && /"Ambient" cannot/.test(proxy.output));
});

Deno.test("a file of roots is read as Windows saves it, and the fix for one in DER works", async () => {
  await using rig = await Rig.create();
  const pem = rig.read("upstream-ca.pem");
  const windows = `\ufeff${pem.replaceAll("\n", "\r\n")}`;
  const read = (content) => readRoots(rig.write("roots", content), "the key", { warn: fail });
  for (const content of [windows, Buffer.from(windows, "utf16le"), Buffer.from(windows, "utf16le").swap16()]) {
    deepEqual(read(content), [pem]);
  }
  throws(() => read(readPem(pem, "CERTIFICATE")[0]), ({ fix }) => fix.includes("x509 -inform der -in OLD -out NEW"));
  await rig.must("openssl x509 -inform der -in roots -out new.pem".split(" "));
  deepEqual(read(rig.read("new.pem")), [pem]);
});
