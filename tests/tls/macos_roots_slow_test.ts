import { deepEqual, equal, match, ok } from "node:assert/strict";
import { createHash } from "node:crypto";
import { rootCertificates } from "node:tls";
import { readTrustSettings } from "../../lib/tls/macos_roots.ts";
import { certificatesIn, readPem } from "../../lib/tls/pem.ts";
import { serve } from "../support/peer.ts";
import { fc, holds, mutated } from "../support/properties.ts";
import { get, Rig } from "../support/proxy.ts";
import { certificate, NOT_CA, unparsable } from "./certificates.ts";

/** A stand-in for the two commands of `security` that list roots. It answers from files in ~/keychains. */
const SECURITY = `#!/bin/sh
cd "$HOME/keychains" || exit 1
case "$1 $2" in
"find-certificate -a") if [ $# = 4 ]; then cat apple.pem; else cat searched.pem; fi; exit ;;
"trust-settings-export -s") cp system.plist "$3" 2>/dev/null && exit ;;
"trust-settings-export -d") cp admin.plist "$3" 2>/dev/null && exit ;;
"trust-settings-export "*) cp user.plist "$2" 2>/dev/null && exit ;;
esac
echo "SecTrustSettingsCreateExternalRepresentation: No Trust Settings were found." >&2
exit 1
`;

const [TLS, MAIL] = ["KoZIhvdjZAED", "KoZIhvdjZAEI"];
const entry = (name, tag, value) => value ? `<key>kSecTrustSettings${name}</key>\n<${tag}>\n${value}\n</${tag}>\n` : "";
const setting = (result, policy, host) =>
  `<dict>\n${entry("Policy", "data", policy)}${entry("PolicyString", "string", host)}${
    entry("Result", "integer", result)
  }</dict>`;
const NEVER = setting(3, TLS);

function plist(settings) {
  const entries = settings.map(([{ cert }, ...list]) => {
    const digest = createHash("sha1").update(readPem(cert, "CERTIFICATE")[0]).digest("hex").toUpperCase();
    const array = list.length > 0 ? `<array>\n${list.join("\n")}\n</array>` : "<array/>";
    return `<key>${digest}</key>\n<dict>\n<key>issuerName</key><data>AA==</data>\n<key>trustSettings</key>\n${array}</dict>`;
  });
  return `<plist version="1.0"><dict><key>trustList</key><dict>${entries.join("\n")}</dict></dict></plist>`;
}

async function mac() {
  const rig = await Rig.create();
  rig.pretendMacos();
  rig.write(`${rig.bin}/security`, SECURITY, 0o755);
  rig.keychain = (name, text) => rig.write(`${rig.home}/keychains/${name}`, text);
  for (const name of ["apple.pem", "searched.pem"]) rig.keychain(name, "");
  rig.configure({ routes: [rig.route()] });
  rig.bundled = async (env = {}) => certificatesIn(rig.read((await rig.json("env", { env })).SSL_CERT_FILE));
  return rig;
}

Deno.test("on macOS the trust settings decide which roots count, for clients and upstream", async () => {
  await using rig = await mac();
  const roots = {};
  for (const name of "apple never company overruled stored mail oneHost".split(" ")) {
    roots[name] = await certificate(rig, name);
  }
  const { apple, never, company, overruled, stored, mail, oneHost } = roots;
  const builtIn = { cert: certificatesIn(rootCertificates[0])[0] };
  const broken = await unparsable(rig, "Old printer");
  rig.keychain("apple.pem", apple.cert + never.cert + builtIn.cert);
  rig.keychain("searched.pem", [company, overruled, stored, mail, oneHost, broken].map(({ cert }) => cert).join(""));
  rig.keychain("admin.plist", plist([[company, setting(3, MAIL), setting(0, TLS)], [overruled], [broken]]));
  const limited = [[mail, setting(1, MAIL)], [oneHost, setting(1, TLS, "a.test")], [company, setting(4)]];
  rig.keychain("user.plist", plist([[never, NEVER], [overruled, setting(3)], [builtIn, NEVER], ...limited]));

  const proxy = await rig.start();
  const bundled = await rig.bundled();
  ok(!bundled.includes(builtIn.cert));
  for (const [name, by] of Object.entries(roots)) {
    const trusted = name === "apple" || name === "company";
    equal(bundled.includes(by.cert), trusted, name);
    const leaf = await certificate(rig, "x", { by, extensions: [NOT_CA, "subjectAltName=DNS:localhost"] });
    using api = serve(rig.answering(), leaf);
    equal((await rig.ask(get(), { port: api.port })).status, trusted ? 200 : 502, name);
  }
  for (const said of [proxy.output, (await rig.cordon("doctor")).stdout]) {
    match(said, /the root "Old printer" cannot be parsed, and is skipped/);
    match(said, /is marked Never Trust, but is built into Deno/);
  }
});

Deno.test("on macOS the bundle does not feed on itself, and a stale variable or a failing tool stops nothing", async () => {
  await using rig = await mac();
  await rig.ok("setup");
  const first = await rig.bundled();
  const { SSL_CERT_FILE } = await rig.json("env");
  for (let i = 0; i < 2; i++) deepEqual(await rig.bundled({ SSL_CERT_FILE }), first);

  const gone = rig.path("gone.pem");
  Deno.removeSync(`${rig.home}/keychains`, { recursive: true });
  deepEqual(await rig.bundled({ SSL_CERT_FILE: gone }), first);
  const proxy = await rig.start([], { env: { SSL_CERT_FILE: gone, DENO_CERT: gone } });
  match(proxy.output, /trust settings are not in force/);
  equal((await rig.ask(get(), { port: rig.upstream().port, fields: await rig.tokenField() })).status, 200);
});

Deno.test("damaged trust settings never throw, and speak of no certificate that they do not name", async () => {
  const sound = plist([[{ cert: rootCertificates[0] }, setting(1, MAIL), NEVER]]);
  deepEqual([...readTrustSettings(sound).values()], [false]);
  await holds(fc.property(mutated(fc.constant(sound), ["<dict>", "</dict>", "</array>", "\n"]), (text) => {
    for (const digest of readTrustSettings(text).keys()) ok(text.replace(/\s/g, "").toLowerCase().includes(digest));
  }));
});
