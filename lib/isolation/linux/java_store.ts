// Java reads its roots from a key store of its own, and from no PEM file.

import { concat, int32, utf8 } from "../../base/bytes.ts";
import { readPem } from "../../tls/pem.ts";

const [MAGIC, VERSION, TRUSTED_CERTIFICATE] = [0xfeedfeed, 2, 2];

/** A JKS store of trusted certificates, with the password that every JDK's `cacerts` has. */
export async function javaTrustStore(pem: string): Promise<Uint8Array> {
  const certificates = readPem(pem, "CERTIFICATE");
  const entries = certificates.flatMap((der, index) => {
    const created = new Uint8Array(8);
    return [int32(TRUSTED_CERTIFICATE), text(`root-${index}`), created, text("X.509"), int32(der.length), der];
  });
  const body = concat([int32(MAGIC), int32(VERSION), int32(certificates.length), ...entries]);
  // The format's checksum covers the password in UTF-16, and this fixed phrase.
  const salt = utf8(`${"changeit".replace(/./g, "\0$&")}Mighty Aphrodite`);
  return concat([body, new Uint8Array(await crypto.subtle.digest("SHA-1", concat([salt, body])))]);
}

function text(ascii: string): Uint8Array {
  return concat([Uint8Array.of(0, ascii.length), utf8(ascii)]);
}
