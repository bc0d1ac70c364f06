import { toLatin1 } from "../base/bytes.ts";
import { CordonError, ignore } from "../base/errors.ts";
import type { TlsConfig } from "../config/types.ts";
import { Wire } from "../net/wire.ts";
import type { Ca } from "./ca.ts";
import { InnerPort } from "./inner_port.ts";
import { issueLeaf } from "./leaf.ts";
import { certificatesIn, readPem } from "./pem.ts";
import { CA_NAME, certificateHolds, certificatesAt, systemRoots } from "./system_roots.ts";
import { readCertificate } from "./x509.ts";

/** Deno adds what these name to the roots of every connection, and `cordon env` points two of them at our CA. */
const DENO_ROOT_VARIABLES = ["DENO_CERT", "NODE_EXTRA_CA_CERTS", "DENO_TLS_CA_STORE"];

/**
 * A supplier of the roots to trust upstream besides those built into Deno: the system's, those the environment names and `upstream_ca_path`. Our own CA is never
 * among them, since whoever can read its key could then pose as any API and be sent the credential.
 */
export async function upstreamRoots(tls: TlsConfig, ca: Ca | undefined): Promise<() => Promise<string[]>> {
  const named = ["SSL_CERT_FILE", "DENO_CERT", "NODE_EXTRA_CA_CERTS"].map((name) => Deno.env.get(name));
  const ambient = new Set([...await systemRoots(), ...[...new Set(named)].flatMap(certificatesAt)]);
  const ownKey = ca && toLatin1(ca.publicKey);
  const trusted = [...[...ambient].filter((pem) => !certificateHolds(pem, CA_NAME)), ...configuredRoots(tls)]
    .filter((pem) => !ownKey || !certificateHolds(pem, ownKey));
  if (ca && await wouldTrust(ca, trusted)) {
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
async function wouldTrust(ca: Ca, roots: string[]): Promise<boolean> {
  const inner = new InnerPort(await issueLeaf(ca, ["localhost"]), "probe");
  const { bridge, secure } = await inner.open().finally(() => inner.close());
  using _server = new Wire(secure);
  secure.handshake().catch(ignore);
  const conn = await withoutRootVariables(() =>
    Deno.startTls(bridge.conn as Deno.TcpConn, { hostname: "localhost", caCerts: roots })
  );
  using _client = new Wire(conn);
  return await conn.handshake().then(() => true, () => false);
}

/** Deno reads the variables once, at the process's first TLS connection. */
async function withoutRootVariables<T>(connect: () => Promise<T>): Promise<T> {
  const saved = DENO_ROOT_VARIABLES.map((name) => [name, Deno.env.get(name)] as const);
  for (const [name] of saved) Deno.env.delete(name);
  try {
    return await connect();
  } finally {
    for (const [name, value] of saved) if (value !== undefined) Deno.env.set(name, value);
  }
}
