// Turns what rustls says of a failed handshake into a cause and a fix.

import { messageOf } from "../base/errors.ts";
import type { Authority } from "../config/authority.ts";
import { DialError } from "./dial_error.ts";
import type { Wire } from "./wire.ts";

// A server that has sent more than this has got as far as its certificate, so a cipher was agreed.
const HELLO_BYTES = 256;

export const UNTRUSTED = "no trusted CA signed its certificate";

export const OLD_VERSION = {
  cause: "its certificate is X.509 version 1, which cannot be verified",
  fix: "Issue it again with a subjectAltName: give `openssl x509 -req` an -extfile that holds " +
    "subjectAltName=DNS:HOST.",
};

const CLIENT_CERTIFICATE = {
  what: "demands a client certificate",
  fix: "Cordon cannot present one. Turn that demand off, or leave this server out of the config.",
};

const NO_CIPHER = {
  what: "has no TLS cipher in common with Cordon",
  fix: "Enable TLS 1.3 on the server, or TLS 1.2 with ECDHE and AES-GCM or ChaCha20. " +
    "A server that does not serve this host's name may answer the same way.",
};

/** Whether a handshake that shows the server's certificates might succeed, or would tell the cause. */
export function deservesSecondLook(said: string): boolean {
  return /CaUsedAsEndEntity|not ?valid ?(?:for|yet)|certificate(?::| ) ?expired|HandshakeFailure/i.test(said);
}

/** `heard` is how many bytes the server sent, where that is known. */
export function handshakeError(
  authority: Authority,
  said: string,
  { untrustedFix, heard = 0 }: { untrustedFix?: string; heard?: number } = {},
): DialError {
  const broke = (words: { what: string; fix: string }): DialError => new DialError("handshake", authority, words);
  const alert = /alert:? ?(.*)/i.exec(said)?.[1]?.replace(/\W|_/g, "") ?? "";
  if (/CertificateRequired|BadCertificate/i.test(alert)) return broke(CLIENT_CERTIFICATE);
  if (/HandshakeFailure|InsufficientSecurity/i.test(alert)) {
    return broke(heard > HELLO_BYTES ? CLIENT_CERTIFICATE : NO_CIPHER);
  }
  if (/ProtocolVersion/i.test(alert) || /DoesNotSupportTls12Or13/.test(said)) {
    return broke({ what: "speaks only TLS 1.1 or older", fix: "Enable TLS 1.2 or later on the server." });
  }
  if (/NoApplicationProtocol/i.test(alert)) {
    return broke({ what: "does not speak HTTP/2", fix: "Check the host and port, or have the client use HTTP/1.1." });
  }
  if (/UnsupportedCertVersion/.test(said)) return new DialError("certificate", authority, OLD_VERSION);
  if (/UnknownIssuer/.test(said) && untrustedFix) {
    return new DialError("certificate", authority, { cause: UNTRUSTED, fix: untrustedFix });
  }
  // For a wrong handshake signature, node:tls gives whatever it had held against the certificate.
  if (/BadSignature|unable to (?:verify|get)|self-signed/.test(said)) {
    return new DialError("certificate", authority, {
      cause: "a signature is wrong, or its key is too weak",
      fix: "Check that the CA file is this server's current one, and that RSA keys have 2,048 bits or more.",
    });
  }
  return new DialError(/certificate/.test(said) ? "certificate" : "handshake", authority, { cause: said });
}

/** Under TLS 1.3 a server refuses a client only after the handshake, so the first read tells. */
export function lateRefusal({ failure, bytesRead }: Wire, authority: Authority): DialError | undefined {
  const said = messageOf(failure);
  return bytesRead === 0 && /alert/i.test(said) ? handshakeError(authority, said, { heard: Infinity }) : undefined;
}
