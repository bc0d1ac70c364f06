import { toLatin1 } from "../base/bytes.ts";
import { CordonError, ignore } from "../base/errors.ts";
import type { TlsConfig } from "../config/types/config.ts";
import { Wire } from "../net/wire.ts";
import { type Ca, newCa } from "./ca.ts";
import { InnerPort } from "./inner_port.ts";
import { issueLeaf } from "./leaf.ts";
import { certificatesIn, readPem } from "./pem.ts";
import { CA_NAME, certificateHolds, certificatesAt, systemRoots } from "./system_roots.ts";
import { readCertificate } from "./x509.ts";

/** Deno adds the files that these name to the roots of every connection, and `cordon env` points them at our CA. */
const DENO_ROOT_FILES = ["DENO_CERT", "NODE_EXTRA_CA_CERTS"];

/**
 * A supplier of the roots to trust upstream besides those built into Deno: the system's, those the environment names
 * and `upstream_ca_path`. Our own CA is never among them, since whoever can read its key could then pose as any API
 * and be sent the credential.
 */
export async function upstreamRoots(tls: TlsConfig, ca: Ca | undefined): Promise<() => Promise<string[]>> {
  const [ownCertificate] = certificatesAt(tls.ca_cert_path);
  const ownKey = ca && toLatin1(ca.publicKey);
  const isOwn = (pem: string): boolean => pem === ownCertificate || (!!ownKey && certificateHolds(pem, ownKey));
  const isCordons = (pem: string): boolean => isOwn(pem) || certificateHolds(pem, CA_NAME);

  const named = new Set(["SSL_CERT_FILE", ...DENO_ROOT_FILES].map((name) => Deno.env.get(name)));
  const ambient = new Set([...await systemRoots(), ...[...named].flatMap(certificatesAt)]);
  const trusted = [
    ...[...ambient].filter((pem) => !isCordons(pem)),
    ...configuredRoots(tls).filter((pem) => !isOwn(pem)),
  ];

  const tainted = DENO_ROOT_FILES.filter((name) => certificatesAt(Deno.env.get(name)).some(isCordons));
  // With no CA in use the probe still runs, on a throwaway one: it is also what keeps those variables out.
  if (await wouldTrust(ca ?? (await newCa()).ca, trusted, [...tainted, "DENO_TLS_CA_STORE"])) {
    throw new CordonError(
      "upstream connections would trust Cordon's own CA",
      "Start Cordon without DENO_CERT, NODE_EXTRA_CA_CERTS or certificate flags, and with a CA that no trusted root signed.",
    );
  }
  let beyondBuiltIn: Promise<string[]> | undefined;
  return () => beyondBuiltIn ??= withoutBuiltIn(trusted);
}

/** Each connection keeps a copy of the roots that it is given, over 100 KB for a system's, but shares Deno's own. */
async function withoutBuiltIn(roots: readonly string[]): Promise<string[]> {
  const builtIn = new Set(certificatesIn((await import("node:tls")).rootCertificates.join("\n")));
  return roots.filter((pem) => !builtIn.has(pem));
}

function configuredRoots({ upstream_ca_path: path }: TlsConfig): string[] {
  if (path === undefined) return [];
  const roots = certificatesAt(path);
  try {
    for (const pem of roots) readCertificate(readPem(pem, "CERTIFICATE")[0]!);
    if (roots.length > 0) return roots;
  } catch { /* Reported below. */ }
  throw new CordonError(`cannot read PEM certificates from ${path}`, "Check tls.upstream_ca_path and that file.");
}

/** Finds out by a real handshake, which also catches ways of trusting the CA that this file does not know of. */
async function wouldTrust(ca: Ca, roots: string[], hidden: readonly string[]): Promise<boolean> {
  const inner = new InnerPort(await issueLeaf(ca, ["localhost"]), []);
  const { bridge, secure } = await inner.open().finally(() => inner.close());
  using _server = new Wire(secure);
  secure.handshake().catch(ignore);
  const conn = await withoutVariables(
    hidden,
    () => Deno.startTls(bridge.conn as Deno.TcpConn, { hostname: "localhost", caCerts: roots }),
  );
  using _client = new Wire(conn);
  return await conn.handshake().then(() => true, () => false);
}

/** Deno reads its root variables once, at the process's first TLS connection. */
async function withoutVariables<T>(names: readonly string[], connect: () => Promise<T>): Promise<T> {
  const saved = names.map((name) => [name, Deno.env.get(name)] as const);
  for (const [name] of saved) Deno.env.delete(name);
  try {
    return await connect();
  } finally {
    for (const [name, value] of saved) if (value !== undefined) Deno.env.set(name, value);
  }
}
