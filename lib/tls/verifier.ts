import { equalBytes, toLatin1 } from "../base/bytes.ts";
import { printable } from "../base/log.ts";
import type { Authority } from "../config/authority.ts";
import { DialError } from "../net/dial_error.ts";
import type { PresentedChain } from "../net/node_tls.ts";
import type { Verifier } from "../net/tls_client.ts";
import { OLD_VERSION, UNTRUSTED } from "../net/tls_failure.ts";
import { writePem } from "./pem.ts";
import { factsOf, rustlsParses } from "./usable_roots.ts";
import { type CertificateFacts, dayOf, isCurrent } from "./x509.ts";

const MAX_REMEMBERED = 256;
const REISSUE = "Have the server's certificate issued again.";

export interface VerifierOptions {
  /** The public key of Cordon's own CA, which must have no part in a chain. */
  readonly ownKey: Uint8Array | undefined;
  /** Accept a certificate for any name. */
  readonly anyName?: boolean;
  /** The fixes, which depend on what the user has set already. */
  readonly untrustedFix: string;
  readonly wrongNameFix: string;
}

interface Fault {
  readonly cause: string;
  readonly fix: string;
}

/** Accepts only the servers whose certificates lead to one of these PEM roots. */
export function verifierFor(roots: readonly string[], options: VerifierOptions): Verifier {
  let anchors: CertificateFacts[] | undefined;
  /** For each host and certificate that has passed, when the first of its chain expires. */
  const goodUntil = new Map<string, number>();
  const keyOf = (leaf: Uint8Array, { host }: Authority): string => `${host} ${toLatin1(leaf)}`;
  const faultOf = async (chain: PresentedChain, authority: Authority): Promise<Fault | undefined> => {
    anchors ??= roots.flatMap((pem) => factsOf(pem) ?? []);
    const path = await judge(chain, authority, { ...options, anchors });
    if ("cause" in path) return path;
    if (goodUntil.size >= MAX_REMEMBERED) goodUntil.clear();
    goodUntil.set(keyOf(chain.certificates[0]!, authority), Math.min(...path.map(({ notAfter }) => +notAfter)));
  };
  return {
    roots,
    untrustedFix: options.untrustedFix,
    async verify(chain, authority) {
      const fault = await faultOf(chain, authority);
      if (fault) throw new DialError("certificate", authority, fault);
    },
    async acceptsLeaf(leaf, authority) {
      if (!leaf) return false;
      if (Date.now() <= (goodUntil.get(keyOf(leaf, authority)) ?? 0)) return true;
      return !await faultOf({ certificates: [leaf], vouched: true }, authority);
    },
  };
}

/** Gives the path from the server's certificate to a root if all of it is in order, and otherwise its fault. */
async function judge(
  { certificates: [der, ...above], vouched }: PresentedChain,
  { host }: Authority,
  options: VerifierOptions & { anchors: readonly CertificateFacts[] },
): Promise<Fault | CertificateFacts[]> {
  // Loaded on first use, since node:crypto would slow every start.
  const { findName, isSoundlySigned, namesOf, objectionTo, pathToRoot } = await import("./chain.ts");
  const { anchors, anyName, ownKey } = options;
  const now = Date.now();
  const leaf = der && factsOf(der);
  // For a certificate that fails either test, nothing has checked that the server holds its key.
  if (leaf && leaf.version !== 3) return OLD_VERSION;
  if (!leaf || !rustlsParses([writePem(der, "CERTIFICATE")])) {
    return { cause: "its certificate is malformed", fix: REISSUE };
  }

  const intermediates = above.flatMap((certificate) => factsOf(certificate) ?? []);
  const path = pathToRoot(leaf, { intermediates, roots: anchors, now });
  const lapsed = (path?.toReversed() ?? [leaf, ...intermediates]).find((one) => !isCurrent(one, now));
  if (lapsed) return lapse(lapsed, lapsed === leaf, now);

  const named = findName(leaf, host);
  if (!named && !anyName) {
    const names = printable(namesOf(leaf).slice(0, 5).join(", ")).slice(0, 300) || "no name";
    return { cause: `its certificate is for ${names}, not ${host}`, fix: options.wrongNameFix };
  }
  if (!path) {
    if (!isSoundlySigned(leaf)) return { cause: "its certificate has a weak signature, such as SHA-1", fix: REISSUE };
    const cause = leaf.issuerName === leaf.subjectName ? "its certificate is self-signed, and not trusted" : UNTRUSTED;
    return { cause, fix: options.untrustedFix };
  }
  if (ownKey && path.some(({ publicKey }) => equalBytes(publicKey, ownKey))) {
    return { cause: "Cordon's own CA signed its certificate", fix: "Give the server a certificate from another CA." };
  }

  // The TLS library ignores every key usage and a root's limits, and may have followed another path than this one.
  const cas = path.slice(1);
  for (const [i, ca] of cas.entries()) {
    const objection = objectionTo(ca, cas.slice(0, i));
    if (objection) {
      return { cause: `${describeCa(ca)} ${objection}`, fix: "Have that CA issued again, or use another." };
    }
  }

  // The library has the last word, except on a certificate that is itself a root, or that comes straight from one and
  // is marked as a CA. It refuses that mark, which `openssl req -x509` gives them all.
  const excused = cas.length === 0 || (cas.length === 1 && leaf.isCa);
  // Only the library applies name constraints, and only to a subjectAltName.
  const constraintsApplied = vouched && (named === "subjectAltName" || anyName);
  const constraintsHold = constraintsApplied || !cas.some((ca) => ca.limitsNames);
  if (leaf.unknownCritical) {
    return { cause: `its certificate has the unknown critical extension ${leaf.unknownCritical}`, fix: REISSUE };
  }
  if ((vouched || excused) && constraintsHold && leaf.servesTls && leaf.keyServesTls) return path;
  return {
    cause: "its certificate is not one that its CA may issue to a TLS server",
    fix: "Issue it again with a subjectAltName, basicConstraints=CA:FALSE, keyUsage=digitalSignature and " +
      "extendedKeyUsage=serverAuth.",
  };
}

function describeCa({ commonName }: CertificateFacts): string {
  return `its CA "${printable(commonName ?? "").slice(0, 100)}"`;
}

function lapse(certificate: CertificateFacts, isLeaf: boolean, now: number): Fault {
  const { notBefore, notAfter } = certificate;
  const subject = isLeaf ? "its certificate" : describeCa(certificate);
  if (now < notBefore.getTime()) {
    return { cause: `${subject} is not valid until ${notBefore.toISOString()}`, fix: "Check this machine's clock." };
  }
  const renew = isLeaf ? "Renew it" : "Renew that CA, on the server and in any file that names it";
  return { cause: `${subject} expired on ${dayOf(notAfter)}`, fix: `${renew}, or check this machine's clock.` };
}
