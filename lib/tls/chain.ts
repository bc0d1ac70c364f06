// Follows a server's certificate up to a root by signatures, and matches its names.

import { constants, createPublicKey, type KeyObject, verify } from "node:crypto";
import ipaddr from "ipaddr.js";
import { fromLatin1 } from "../base/bytes.ts";
import { isAddress, patternsFor } from "../config/authority.ts";
import { writePem } from "./pem.ts";
import { type CertificateFacts, extensionFault, isCurrent } from "./x509.ts";

const MIN_RSA_BITS = 2048;
const PSS = { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: constants.RSA_PSS_SALTLEN_DIGEST };

/** The signatures that rustls accepts too, by OID. For PSS each hash is tried, which spares reading its parameters. */
const SIGNATURES: Readonly<Record<string, { hashes: readonly (string | null)[]; options?: object }>> = {
  "1.2.840.113549.1.1.10": { hashes: ["sha256", "sha384", "sha512"], options: PSS },
  "1.2.840.113549.1.1.11": { hashes: ["sha256"] },
  "1.2.840.113549.1.1.12": { hashes: ["sha384"] },
  "1.2.840.113549.1.1.13": { hashes: ["sha512"] },
  "1.2.840.10045.4.3.2": { hashes: ["sha256"] },
  "1.2.840.10045.4.3.3": { hashes: ["sha384"] },
  "1.2.840.10045.4.3.4": { hashes: ["sha512"] },
  "1.3.101.112": { hashes: [null] }, // Ed25519
};

/** Whether a certificate's signature is of a kind that can be checked. SHA-1 and MD5 are not. */
export function isSoundlySigned({ signatureOid }: CertificateFacts): boolean {
  return signatureOid in SIGNATURES;
}

/** The certificates from `leaf` up to one of the roots, each signed by the next; undefined if there is no such path. */
export function pathToRoot(
  leaf: CertificateFacts,
  { intermediates, roots, now }: { intermediates: CertificateFacts[]; roots: readonly CertificateFacts[]; now: number },
): CertificateFacts[] | undefined {
  if (roots.some(({ signed }) => signed === leaf.signed)) return [leaf];
  // A CA that was renewed with its old key may be there twice.
  const currentFirst = (list: readonly CertificateFacts[]): CertificateFacts[] =>
    list.toSorted((a, b) => Number(isCurrent(b, now)) - Number(isCurrent(a, now)));
  const anchors = currentFirst(roots.filter(({ canBeRoot }) => canBeRoot));
  const unused = new Set(currentFirst(intermediates.filter(({ isCa }) => isCa)));
  const climb = (from: CertificateFacts): CertificateFacts[] | undefined => {
    const root = anchors.find((issuer) => signedBy(from, issuer));
    if (root) return [from, root];
    // A cross-signed CA is there twice, and only one copy may lead to a root. Each is tried once.
    for (const issuer of unused) {
      const above = signedBy(from, issuer) && unused.delete(issuer) && climb(issuer);
      if (above) return [from, ...above];
    }
  };
  return climb(leaf);
}

function signedBy(certificate: CertificateFacts, issuer: CertificateFacts): boolean {
  if (certificate.issuerName !== issuer.subjectName || !isSoundlySigned(certificate)) return false;
  const { hashes, options } = SIGNATURES[certificate.signatureOid]!;
  const signed = fromLatin1(certificate.signed);
  return hashes.some((hash) => {
    try {
      return verify(hash, signed, { key: keyOf(issuer), ...options }, certificate.signature);
    } catch {
      return false;
    }
  });
}

function keyOf({ publicKey }: CertificateFacts): KeyObject {
  return createPublicKey(writePem(publicKey, "PUBLIC KEY"));
}

/** Why a CA may not issue a server's certificate by way of the CAs `below` it; undefined if it may. */
export function objectionTo(ca: CertificateFacts, below: readonly CertificateFacts[]): string | undefined {
  // A CA's certificate for its own new key does not count (RFC 5280, section 4.2.1.9).
  const depth = below.filter(({ issuerName, subjectName }) => issuerName !== subjectName).length;
  if (depth > ca.maxCasBelow) return "has more CAs below it than its pathlen allows";
  const bits = keyOf(ca).asymmetricKeyDetails?.modulusLength ?? Infinity;
  return bits < MIN_RSA_BITS ? `has an RSA key of under ${MIN_RSA_BITS} bits` : extensionFault(ca);
}

/** Where a certificate names a canonical host. As in libpq, the CN counts only if no other name is of the host's kind. */
export function findName(leaf: CertificateFacts, host: string): "subjectAltName" | "commonName" | undefined {
  const listed = isAddress(host) ? addressesOf(leaf) : leaf.dnsNames;
  // A wildcard stands for one label, and never for a whole top-level domain.
  const patterns = patternsFor(host).filter((pattern) => !/^\*\.[^.]*$/.test(pattern));
  const fits = (name: string): boolean => patterns.includes(name.replace(/[A-Z]/g, (char) => char.toLowerCase()));
  if (listed.length > 0) return listed.some(fits) ? "subjectAltName" : undefined;
  return leaf.commonName !== undefined && fits(leaf.commonName) ? "commonName" : undefined;
}

/** Every name that a certificate is for. */
export function namesOf(leaf: CertificateFacts): string[] {
  const listed = [...leaf.dnsNames, ...addressesOf(leaf)];
  return listed.length > 0 ? listed : [leaf.commonName ?? []].flat();
}

function addressesOf({ addresses }: CertificateFacts): string[] {
  return addresses.filter(({ length }) => length === 4 || length === 16)
    .map((bytes) => ipaddr.fromByteArray([...bytes]).toString());
}
