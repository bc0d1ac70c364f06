import { utf8 } from "../base/bytes.ts";
import { CordonError, messageOf } from "../base/errors.ts";
import { exists, FileChanges, lockFolder } from "../base/files.ts";
import { dirname } from "../base/paths.ts";
import { pollUntil } from "../base/time.ts";
import type { TlsConfig } from "../config/types/config.ts";
import { certificatesIn, readPem, writePem } from "./pem.ts";
import { CA_NAME } from "./system_roots.ts";
import { dayOf, distinguishedName, type Issuer, keyIdOf, P256, readCertificate, signCertificate } from "./x509.ts";

export const DAY_MS = 86_400_000;
const CA_DAYS = 3650;
const START_OVER = "To start over, run `cordon untrust`, move both CA files away and run `cordon setup`.";
const CLOCK_OR_START_OVER = `Check this machine's clock. ${START_OVER}`;

export interface CaPaths {
  readonly cert: string;
  readonly key: string;
}

/** A CA that is ready to sign. */
export interface Ca extends Issuer {
  /** Its certificate and any above it, as PEM. */
  readonly chain: string;
  readonly publicKey: Uint8Array;
  readonly notBefore: Date;
  readonly notAfter: Date;
}

/** The config's CA files, if it names any. */
export function caPaths({ ca_cert_path: cert, ca_key_path: key }: TlsConfig): CaPaths | undefined {
  return cert && key ? { cert, key } : undefined;
}

/** A new P-256 key, with its public half as DER and its private half as PEM. */
export async function generateKey(): Promise<{ key: CryptoKey; publicKey: Uint8Array<ArrayBuffer>; pem: string }> {
  const pair = await crypto.subtle.generateKey({ name: "ECDSA", namedCurve: "P-256" }, true, ["sign", "verify"]);
  return {
    key: pair.privateKey,
    publicKey: new Uint8Array(await crypto.subtle.exportKey("spki", pair.publicKey)),
    pem: writePem(new Uint8Array(await crypto.subtle.exportKey("pkcs8", pair.privateKey)), "PRIVATE KEY"),
  };
}

/** Loads the CA, first making it if both of its files are missing. With `changes`, making it can be undone. */
export async function ensureCa(paths: CaPaths, changes?: FileChanges): Promise<Ca> {
  if (!exists(paths.cert) && !exists(paths.key)) {
    using own = new FileChanges();
    await createCa(paths, changes ?? own);
    own.commit();
  }
  // Another process may be between its two writes.
  await pollUntil(200, () => exists(paths.cert) === exists(paths.key));
  return await loadCa(paths);
}

/** A new CA, in memory, and its key as PEM. */
export async function newCa(): Promise<{ ca: Ca; keyPem: string }> {
  const { key, publicKey, pem } = await generateKey();
  const subject = distinguishedName(`${CA_NAME} ${crypto.randomUUID().slice(0, 8)}`);
  const issuer = { subject, key, keyKind: P256, keyId: await keyIdOf(publicKey) };
  const [notBefore, notAfter] = [new Date(Date.now() - DAY_MS), new Date(Date.now() + CA_DAYS * DAY_MS)];
  const chain = writePem(await signCertificate({ subject, publicKey, notBefore, notAfter }, issuer), "CERTIFICATE");
  return { ca: { ...issuer, chain, publicKey, notBefore, notAfter }, keyPem: pem };
}

async function createCa(paths: CaPaths, changes: FileChanges): Promise<void> {
  const { ca, keyPem } = await newCa();
  changes.makeFolder(dirname(paths.key));
  using _lock = await lockFolder(dirname(paths.key));
  if (exists(paths.cert) || exists(paths.key)) return;
  changes.write(paths.key, keyPem, 0o600);
  changes.write(paths.cert, ca.chain, 0o644);
}

/** Loads an RSA or EC CA, and checks that it can sign today. It never changes the files. */
export async function loadCa(paths: CaPaths): Promise<Ca> {
  const chain = certificatesIn(readCaFile(paths.cert, "certificate")).join("");
  const keyPem = readCaFile(paths.key, "key");
  const unusable = (cause: string): CordonError =>
    new CordonError(`the CA certificate ${paths.cert} ${cause}`, START_OVER);

  let facts;
  try {
    facts = readCertificate(readPem(chain, "CERTIFICATE")[0]!);
  } catch {
    throw unusable("is not a PEM certificate");
  }
  const { subject, publicKey, keyKind, notBefore, notAfter } = facts;
  if (!facts.isCa) throw unusable("is not marked as a CA");
  if (!keyKind) throw unusable("has a key that is not RSA, P-256, P-384 or P-521");
  if (notAfter.getTime() < Date.now()) {
    throw new CordonError(`the CA certificate ${paths.cert} expired on ${dayOf(notAfter)}`, CLOCK_OR_START_OVER);
  }

  const pkcs8 = await readPrivateKey(keyPem, paths.key);
  try {
    const { algorithm } = keyKind;
    const key = await crypto.subtle.importKey("pkcs8", pkcs8, algorithm, false, ["sign"]);
    const verifier = await crypto.subtle.importKey("spki", publicKey, algorithm, false, ["verify"]);
    const sample = utf8("do these keys belong together?");
    if (await crypto.subtle.verify(algorithm, verifier, await crypto.subtle.sign(algorithm, key, sample), sample)) {
      const keyId = facts.keyId ?? await keyIdOf(publicKey);
      return { chain, subject, publicKey, key, keyKind, notBefore, notAfter, keyId };
    }
  } catch { /* A key of another kind is a mismatch too. */ }
  throw unusable(`does not match the key ${paths.key}`);
}

/** Why no client would accept the CA at this time; undefined if its dates are good. */
export function lapseOf({ notBefore, notAfter }: Ca, now: number): CordonError | undefined {
  if (now > notAfter.getTime()) {
    return new CordonError(`Cordon's CA expired on ${dayOf(notAfter)}`, CLOCK_OR_START_OVER);
  }
  if (now >= notBefore.getTime()) return undefined;
  return new CordonError(`Cordon's CA is not valid until ${dayOf(notBefore)}`, CLOCK_OR_START_OVER);
}

function readCaFile(path: string, what: string): string {
  try {
    return Deno.readTextFileSync(path);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) {
      throw new CordonError(`the CA ${what} ${path} is missing`, `Restore it. ${START_OVER}`);
    }
    throw new CordonError(`cannot read the CA ${what}: ${messageOf(error)}`, "Check the file's permissions.");
  }
}

async function readPrivateKey(pem: string, path: string): Promise<Uint8Array<ArrayBuffer>> {
  const [pkcs8] = readPem(pem, "PRIVATE KEY");
  if (pkcs8) return pkcs8;
  try {
    // Web Crypto does not read the older RSA and EC key formats.
    const { createPrivateKey } = await import("node:crypto");
    return new Uint8Array(createPrivateKey(pem).export({ type: "pkcs8", format: "der" }));
  } catch {
    throw new CordonError(`the CA key ${path} is not an unencrypted PEM key`, "Convert it with `openssl pkey`.");
  }
}
