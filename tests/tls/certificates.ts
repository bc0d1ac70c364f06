// Certificates as people make them, with openssl.

import { fromLatin1, toLatin1 } from "../../lib/base/bytes.ts";
import { readPem, writePem } from "../../lib/tls/pem.ts";

const P256 = "-newkey ec -pkeyopt ec_paramgen_curve:P-256";
export const NOT_CA = "basicConstraints=critical,CA:FALSE";

let made = 0;

/** Runs `openssl req -x509`, which marks its result as a CA unless told otherwise. `cert` has any intermediates too. */
export async function certificate(box, name, { by = undefined, extensions = [], key = P256, more = "" } = {}) {
  const path = box.path(`made-${++made}.pem`);
  const signer = by ? ["-CA", by.path, "-CAkey", `${by.path}.key`] : [];
  await box.must([
    ...`openssl req -x509 -nodes -days 2 ${key} ${more}`.trim().split(" "),
    ...["-keyout", `${path}.key`, "-out", path, "-subj", `/CN=${name}`, ...signer],
    ...extensions.flatMap((extension) => ["-addext", extension]),
  ]);
  const cert = box.read(path) + (by?.issued ? by.cert : "");
  return { path, cert, key: box.read(`${path}.key`), issued: !!by };
}

/** A certificate with no extensions, which is of version 1 up to OpenSSL 3.1, unless `flags` add some. With no `by` it signs itself. */
export async function fromRequest(box, name, by, ...flags) {
  const path = box.path(`made-${++made}.pem`);
  const request = await box.must(
    [...`openssl req -new -nodes ${P256} -subj /CN=${name} -keyout`.split(" "), `${path}.key`],
  );
  const signer = by ? ["-CA", by.path, "-CAkey", `${by.path}.key`] : ["-signkey", `${path}.key`];
  await box.must(["openssl", "x509", "-req", ...signer, "-out", path, ...flags], { input: request });
  return { path, cert: box.read(path) + (by?.issued ? by.cert : ""), key: box.read(`${path}.key`), issued: !!by };
}

/** The same certificate, with a key that claims to be its own and is not. */
export function withoutItsKey(box, { cert, key }) {
  const [der] = readPem(key, "PRIVATE KEY");
  // A byte of the secret scalar. The public half, which is all that a server checks, stays.
  der[50] ^= 1;
  const path = box.write(`made-${++made}.pem`, cert);
  box.write(`${path}.key`, writePem(der, "PRIVATE KEY"));
  return { path };
}

/** A certificate that OpenSSL reads and rustls does not: a boolean in it is 1, where DER wants 255. */
export async function unparsable(box, name, options = {}) {
  const made = await certificate(box, name, options);
  const critical = "\x55\x1d\x13\x01\x01";
  const der = toLatin1(readPem(made.cert, "CERTIFICATE")[0]).replace(`${critical}\xff`, `${critical}\x01`);
  const cert = writePem(fromLatin1(der), "CERTIFICATE");
  return { ...made, cert, path: box.write(made.path, cert) };
}
