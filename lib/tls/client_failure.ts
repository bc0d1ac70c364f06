import { CordonError, messageOf } from "../base/errors.ts";

/** What rustls says of a client's failed handshake, each with its cause and fix. */
const FAILURES: readonly (readonly [RegExp, string, string])[] = [
  [
    /NoCipherSuitesInCommon|NoKxGroupsInCommon|NoSignatureSchemesInCommon|EcPointsExtensionRequired/,
    "it has no TLS cipher in common with Cordon",
    "Let it use TLS 1.3, or TLS 1.2 with ECDHE-ECDSA and AES-GCM or ChaCha20.",
  ],
  [
    /Tls12NotOffered|SignatureAlgorithmsExtensionRequired|SupportedVersionsExtensionRequired/,
    "it speaks only TLS 1.1 or older",
    "Let it use TLS 1.2 or later.",
  ],
  [/any known protocol|NoApplicationProtocol/, "it offers no protocol that Cordon speaks here", "Check its ALPN list."],
  [/CertificateExpired/, "it takes Cordon's certificate to have expired", "Check its clock, and its copy of the CA."],
];

// No advice to use `cordon run`: a client that gets this far is mostly under it already.
const TRUST_FIX = "If it does not trust the CA, point it at the SSL_CERT_FILE that `cordon env` prints " +
  "(docs/guides/clients.md has recipes), or run `cordon trust`.";

/** The error for a client's failed handshake. Most often the client does not trust the CA, and just hangs up. */
export function clientHandshakeError(error: unknown): CordonError {
  const said = messageOf(error);
  const [, cause = said, fix = TRUST_FIX] = FAILURES.find(([pattern]) => pattern.test(said)) ?? [];
  return new CordonError(cause, fix);
}
