import { toLatin1 } from "../base/bytes.ts";
import { CordonError, ignore } from "../base/errors.ts";
import type { TlsConfig } from "../config/types/config.ts";
import { Wire } from "../net/wire.ts";
import { type Ca, newCa } from "./ca.ts";
import { InnerPort } from "./inner_port.ts";
import { issueLeaf } from "./leaf.ts";
import { certificatesIn } from "./pem.ts";
import { CA_NAME, certificateHolds, certificatesAt, systemTrust } from "./system_roots.ts";
import { factsOf, fitRoots, nameOf, usableRoots } from "./usable_roots.ts";
import { dayOf } from "./x509.ts";

/** Deno would add all that these files hold to the roots of every connection: unfit roots, and our own CA. */
const DENO_ROOT_FILES = ["DENO_CERT", "NODE_EXTRA_CA_CERTS"];

/** The DER of basicConstraints=CA:TRUE. */
const CA_MARK = "\x04\x05\x30\x03\x01\x01\xff";

export interface RootsContext {
  /** The public key of Cordon's own CA. */
  readonly ownKey: Uint8Array | undefined;
  /** Hears of a root that is not in force as the user would expect. */
  readonly warn: (message: string, fix: string) => void;
}

export interface UpstreamTrust extends Pick<RootsContext, "ownKey"> {
  /** The system's and the environment's roots that may sign now, less those built into Deno. */
  readonly roots: () => Promise<string[]>;
  /** What Cordon judges for itself: the certificates in `tls.upstream_ca_path`, and servers' own among the system's. */
  readonly named: readonly string[];
  /** Every certificate that either draws on. */
  readonly all: readonly string[];
}

/**
 * The roots to trust upstream: the system's, those the environment names and `upstream_ca_path`. Our own CA is never
 * among them, since whoever can read its key could then pose as any API and be sent the credential.
 */
export async function upstreamTrust(
  tls: TlsConfig,
  ca: Ca | undefined,
  warn: RootsContext["warn"],
): Promise<UpstreamTrust> {
  const [ownCertificate] = certificatesAt(tls.ca_cert_path);
  const ownKey = ca?.publicKey ?? (ownCertificate ? factsOf(ownCertificate)?.publicKey : undefined);
  const isCordons = (pem: string): boolean => holdsKey(pem, ownKey) || certificateHolds(pem, CA_NAME);

  const files = new Set(["SSL_CERT_FILE", ...DENO_ROOT_FILES].map((name) => Deno.env.get(name)));
  const ambient = [...new Set([...await systemRootsWith(warn), ...[...files].flatMap(certificatesAt)])];

  settleDenoRoots([...DENO_ROOT_FILES, "DENO_TLS_CA_STORE"]);
  const path = tls.upstream_ca_path;
  const named = path === undefined ? [] : readRoots(path, "tls.upstream_ca_path", { ownKey, warn });
  const fix = "Remove it from the system's roots, or from the file that SSL_CERT_FILE or the like names.";
  const skipped = (name: string): void => warn(`the root ${name} cannot be parsed, and is skipped`, fix);
  const system = usableRoots(ambient.filter((pem) => !isCordons(pem) && !named.includes(pem)), skipped);
  // With no CA in use the probe still runs, on a throwaway one.
  if (await wouldTrust(ca ?? (await newCa()).ca, [...system, ...named])) {
    throw new CordonError(
      "upstream connections would trust Cordon's own CA",
      "Start Cordon without DENO_CERT, NODE_EXTRA_CA_CERTS or certificate flags, and with a CA that no trusted root signed.",
    );
  }
  // Parsing every root would slow the start, and one with these bytes is a CA.
  const pinned = system.filter((pem) => !certificateHolds(pem, CA_MARK) && factsOf(pem)?.canBeRoot === false);
  let fit: Promise<(now: number) => string[]> | undefined;
  const roots = async (): Promise<string[]> => (await (fit ??= withoutBuiltIn(system).then(fitRoots)))(Date.now());
  return { named: [...named, ...pinned], all: [...system, ...named], ownKey, roots };
}

/** The roots in the file that the config key `key` names, less our own CA. Call `upstreamTrust` first. */
export function readRoots(path: string, key: string, { ownKey, warn }: RootsContext): string[] {
  const skipped = (name: string): void =>
    warn(`the root ${name} in ${path} cannot be parsed, and is skipped`, "Remove it, or get a sound copy.");
  const roots = usableRoots(certificatesAt(path), skipped);
  if (roots.length === 0) {
    const fix = `Check ${key} and that file. Convert one in DER with \`openssl x509 -inform der -in OLD -out NEW\`.`;
    throw new CordonError(`cannot read PEM certificates from ${path}`, fix);
  }
  // A provider's bundle keeps old roots beside the new, which is no cause for alarm.
  const last = Math.max(...roots.map((pem) => factsOf(pem)?.notAfter.getTime() ?? Infinity));
  if (last < Date.now()) warn(`the CA in ${path} expired on ${dayOf(new Date(last))}`, "Put the current one there.");
  return roots.filter((pem) => !holdsKey(pem, ownKey));
}

function holdsKey(pem: string, key: Uint8Array | undefined): boolean {
  return key !== undefined && certificateHolds(pem, toLatin1(key));
}

async function systemRootsWith(warn: RootsContext["warn"]): Promise<readonly string[]> {
  const { trusted, distrusted, failure } = await systemTrust();
  if (failure) warn(`the keychains' trust settings are not in force: ${failure}`, "Check that `security` works.");
  const beyondBuiltIn = distrusted.length > 0 ? await withoutBuiltIn(distrusted) : [];
  for (const pem of distrusted.filter((pem) => !beyondBuiltIn.includes(pem))) {
    const message = `the root ${nameOf(pem)} is marked Never Trust, but is built into Deno, so routes still trust it`;
    warn(message, "Cordon cannot leave it out. Clients' bundle does, and so does a listener with upstream_ca_path.");
  }
  return trusted;
}

/** Each connection keeps a copy of the roots that it is given, over 100 KB for a system's, but shares Deno's own. */
async function withoutBuiltIn(roots: readonly string[]): Promise<string[]> {
  const builtIn = new Set(certificatesIn((await import("node:tls")).rootCertificates.join("\n")));
  return roots.filter((pem) => !builtIn.has(pem));
}

/** Finds out by a real handshake, which also catches ways of trusting the CA that this file does not know of. */
async function wouldTrust(ca: Ca, roots: string[]): Promise<boolean> {
  const inner = new InnerPort(await issueLeaf(ca, ["localhost"]), []);
  const { bridge, secure } = await inner.open().finally(() => inner.close());
  using _server = new Wire(secure);
  secure.handshake().catch(ignore);
  const conn = await Deno.startTls(bridge.conn as Deno.TcpConn, { hostname: "localhost", caCerts: roots });
  using _client = new Wire(conn);
  return await conn.handshake().then(() => true, () => false);
}

/** Deno reads its root variables once, when the process first makes a TLS client. This makes one without them. */
function settleDenoRoots(hidden: readonly string[]): void {
  const saved = hidden.map((name) => [name, Deno.env.get(name)] as const);
  for (const [name] of saved) Deno.env.delete(name);
  try {
    Deno.createHttpClient({}).close();
  } finally {
    for (const [name, value] of saved) if (value !== undefined) Deno.env.set(name, value);
  }
}
