import { printable } from "../base/log.ts";
import { readPem } from "./pem.ts";
import { type CertificateFacts, extensionFault, isCurrent, readCertificate } from "./x509.ts";

/**
 * Whether rustls can parse all of these PEM certificates. Making a client is the one way to ask with no connection.
 * It also has Deno settle its own roots, so `upstreamTrust` must have come first.
 */
export function rustlsParses(certificates: readonly string[]): boolean {
  try {
    Deno.createHttpClient({ caCerts: [...certificates] }).close();
    return true;
  } catch {
    return false;
  }
}

/** The roots less any that rustls cannot parse, since one such would make it refuse them all. */
export function usableRoots(roots: readonly string[], onSkipped: (name: string) => void): string[] {
  if (roots.length === 0 || rustlsParses(roots)) return [...roots];
  return roots.filter((pem) => rustlsParses([pem]) || (onSkipped(nameOf(pem)), false));
}

/** Deno would let any certificate that it is given sign for a server. This tells which of them may, at a given time. */
export function fitRoots(roots: readonly string[]): (now: number) => string[] {
  const cas = roots.map((pem) => ({ pem, facts: factsOf(pem) }))
    .filter(({ facts }) => facts?.canBeRoot && !extensionFault(facts));
  return (now) => cas.filter(({ facts }) => isCurrent(facts!, now)).map(({ pem }) => pem);
}

/** Words by which the user can find a PEM certificate. */
export function nameOf(pem: string): string {
  const commonName = factsOf(pem)?.commonName;
  return commonName ? `"${printable(commonName)}"` : `whose PEM begins ${pem.split("\n")[1]}`;
}

/** What a certificate, in PEM or DER, says; undefined if it is malformed. */
export function factsOf(certificate: string | Uint8Array): CertificateFacts | undefined {
  try {
    return readCertificate(typeof certificate === "string" ? readPem(certificate, "CERTIFICATE")[0]! : certificate);
  } catch {
    return undefined;
  }
}
