// Certificates (RFC 5280) on node-forge's ASN.1 layer. Its own X.509 code refuses EC keys, and is slow to load.

import forgeAsn1 from "node-forge/lib/asn1.js";
import { fromLatin1, fromUtf8, toLatin1 } from "../base/bytes.ts";

/** An ASN.1 value. A primitive one holds a character per byte. */
export interface Asn1 {
  readonly tagClass: number;
  readonly type: number;
  readonly value: string | Asn1[];
}

interface Asn1Layer {
  create(tagClass: number, type: number, constructed: boolean, value: string | Asn1[]): Asn1;
  fromDer(der: string, options: { decodeBitStrings: boolean }): Asn1;
  toDer(node: Asn1): { getBytes(): string };
  oidToDer(oid: string): { getBytes(): string };
  derToOid(der: string): string;
  dateToUtcTime(date: Date): string;
  dateToGeneralizedTime(date: Date): string;
  utcTimeToDate(text: string): Date;
  generalizedTimeToDate(text: string): Date;
}

const asn1: Asn1Layer = forgeAsn1;

const [UNIVERSAL, CONTEXT] = [0x00, 0x80];
const [BOOLEAN, INTEGER, BIT_STRING, OCTET_STRING, NULL, OID, UTF8_STRING] = [1, 2, 3, 4, 5, 6, 12];
const [SEQUENCE, SET, UTC_TIME, GENERALIZED_TIME] = [16, 17, 23, 24];
const [DNS_NAME, IP_ADDRESS] = [2, 7];

const COMMON_NAME = "2.5.4.3";
const SUBJECT_KEY_ID = "2.5.29.14";
const KEY_USAGE = "2.5.29.15";
const SUBJECT_ALT_NAME = "2.5.29.17";
const BASIC_CONSTRAINTS = "2.5.29.19";
const NAME_CONSTRAINTS = "2.5.29.30";
const AUTHORITY_KEY_ID = "2.5.29.35";
const EXTENDED_KEY_USAGE = "2.5.29.37";
const SERVER_AUTH = "1.3.6.1.5.5.7.3.1";
const KEY_CERT_SIGN = 0x04;
/** digitalSignature, keyEncipherment and keyAgreement. */
const TLS_KEY_USAGES = 0xa8;
/** The extensions that may be critical: those above, and those on policies and CRLs, which OpenSSL lets pass too. */
const KNOWN_EXTENSION = /^2\.5\.29\.(?:15|17|19|30|31|32|33|36|37|54)$/;

const primitive = (type: number, value: string): Asn1 => asn1.create(UNIVERSAL, type, false, value);
const sequence = (...items: Asn1[]): Asn1 => asn1.create(UNIVERSAL, SEQUENCE, true, items);
const tagged = (tag: number, value: string | Asn1[]): Asn1 => asn1.create(CONTEXT, tag, Array.isArray(value), value);
const oid = (id: string): Asn1 => primitive(OID, asn1.oidToDer(id).getBytes());
const TRUE = primitive(BOOLEAN, "\xff");

const encode = (node: Asn1): string => asn1.toDer(node).getBytes();
const decode = (der: string): Asn1 => asn1.fromDer(der, { decodeBitStrings: false });
const items = (node: Asn1 | undefined): Asn1[] => Array.isArray(node?.value) ? node.value : [];
const content = (node: Asn1 | undefined): string => typeof node?.value === "string" ? node.value : "";

/** How a kind of key is used with Web Crypto, and what its signatures are called in a certificate. */
export interface KeyKind {
  readonly algorithm: { readonly name: string; readonly hash: string; readonly namedCurve?: string };
  readonly signatureOid: string;
}

export const P256: KeyKind = {
  algorithm: { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" },
  signatureOid: "1.2.840.10045.4.3.2",
};

const KEY_KINDS: Readonly<Record<string, KeyKind>> = {
  "1.2.840.10045.3.1.7": P256,
  "1.3.132.0.34": {
    algorithm: { name: "ECDSA", namedCurve: "P-384", hash: "SHA-384" },
    signatureOid: "1.2.840.10045.4.3.3",
  },
  "1.3.132.0.35": {
    algorithm: { name: "ECDSA", namedCurve: "P-521", hash: "SHA-512" },
    signatureOid: "1.2.840.10045.4.3.4",
  },
  "1.2.840.113549.1.1.1": {
    algorithm: { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256" },
    signatureOid: "1.2.840.113549.1.1.11",
  },
};

/** What Cordon needs to know of a certificate. */
export interface CertificateFacts {
  readonly subject: Asn1;
  /** The SubjectPublicKeyInfo, as DER. */
  readonly publicKey: Uint8Array<ArrayBuffer>;
  /** Undefined for a kind of key that Cordon cannot sign with. */
  readonly keyKind: KeyKind | undefined;
  readonly keyId: string | undefined;
  readonly isCa: boolean;
  /** Whether it can be a root: it is a CA, or was made before that mark was usual and does not deny being one. */
  readonly canBeRoot: boolean;
  /** How many CAs may stand between it and a server. */
  readonly maxCasBelow: number;
  /** Whether its key usage, if it states one, includes signing certificates. */
  readonly signsCertificates: boolean;
  readonly notBefore: Date;
  readonly notAfter: Date;
  readonly version: number;
  /** The two distinguished names and the part that is signed, as DER with one character per byte. */
  readonly subjectName: string;
  readonly issuerName: string;
  readonly signed: string;
  readonly signatureOid: string;
  readonly signature: Uint8Array;
  readonly commonName: string | undefined;
  readonly dnsNames: readonly string[];
  readonly addresses: readonly Uint8Array[];
  /** Whether its purposes, if it lists any, include being a TLS server. */
  readonly servesTls: boolean;
  /** Whether its key usage, if it states one, allows a TLS handshake. */
  readonly keyServesTls: boolean;
  /** The OID of a critical extension that Cordon does not know, which makes the certificate unusable. */
  readonly unknownCritical: string | undefined;
  /** Whether it has name constraints. */
  readonly limitsNames: boolean;
}

/** Reads a certificate's DER. Throws if it is not one. */
export function readCertificate(der: Uint8Array): CertificateFacts {
  const [toBeSigned, , signature] = items(decode(toLatin1(der)));
  const fields = items(toBeSigned);
  const version = fields[0]?.tagClass === CONTEXT ? items(fields[0])[0] : undefined;
  const [, algorithm, issuer, validity, subject, keyInfo, ...rest] = version ? fields.slice(1) : fields;
  const [notBefore, notAfter] = items(validity).map(readTime);
  if (!subject || !keyInfo || !notBefore || !notAfter) throw new Error("it is not an X.509 certificate");
  const extensions = items(items(rest.find(({ type }) => type === 3))[0]).map(items);
  const extension = (id: string): Asn1 | undefined => {
    const found = extensions.find(([name]) => readOid(name) === id);
    return found && decode(content(found.at(-1)));
  };
  const altNames = (tag: number): string[] =>
    items(extension(SUBJECT_ALT_NAME)).filter(({ tagClass, type }) => tagClass === CONTEXT && type === tag)
      .map(content);
  const keyOids = items(items(keyInfo)[0]).filter(({ type }) => type === OID);
  const commonName = items(subject).flatMap(items).map(items).find(([name]) => readOid(name) === COMMON_NAME)?.[1];
  const purposes = extension(EXTENDED_KEY_USAGE);
  const usage = extension(KEY_USAGE);
  const constraints = extension(BASIC_CONSTRAINTS);
  const [caFlag, pathLength] = items(constraints);
  const isCa = content(caFlag) === TRUE.value;
  const mayUse = (bits: number): boolean => !usage || (content(usage).charCodeAt(1) & bits) !== 0;
  const critical = extensions.filter(([, flag]) => flag?.type === BOOLEAN && content(flag) !== "\0");
  return {
    subject,
    publicKey: fromLatin1(encode(keyInfo)),
    keyKind: KEY_KINDS[readOid(keyOids.at(-1))],
    keyId: content(extension(SUBJECT_KEY_ID)) || undefined,
    isCa,
    canBeRoot: isCa || !version || (!constraints && usage !== undefined && mayUse(KEY_CERT_SIGN)),
    maxCasBelow: pathLength ? fromLatin1(content(pathLength)).reduce((sum, byte) => sum * 256 + byte, 0) : Infinity,
    signsCertificates: mayUse(KEY_CERT_SIGN),
    notBefore,
    notAfter,
    version: version ? content(version).charCodeAt(0) + 1 : 1,
    subjectName: encode(subject),
    issuerName: encode(issuer!),
    signed: encode(toBeSigned!),
    signatureOid: readOid(items(algorithm)[0]),
    signature: fromLatin1(content(signature).slice(1)),
    commonName: commonName && fromUtf8(fromLatin1(content(commonName))),
    dnsNames: altNames(DNS_NAME),
    addresses: altNames(IP_ADDRESS).map((address) => fromLatin1(address)),
    servesTls: !purposes || items(purposes).some((purpose) => readOid(purpose) === SERVER_AUTH),
    keyServesTls: mayUse(TLS_KEY_USAGES),
    unknownCritical: critical.map(([name]) => readOid(name)).find((id) => !KNOWN_EXTENSION.test(id)),
    limitsNames: extension(NAME_CONSTRAINTS) !== undefined,
  };
}

export function isCurrent({ notBefore, notAfter }: CertificateFacts, now: number): boolean {
  return notBefore.getTime() <= now && now <= notAfter.getTime();
}

/** Why a CA's extensions do not let it vouch for a TLS server; undefined if they do. */
export function extensionFault(ca: CertificateFacts): string | undefined {
  if (!ca.signsCertificates) return "lacks keyCertSign in its keyUsage";
  if (!ca.servesTls) return "lacks serverAuth in its extendedKeyUsage";
  return ca.unknownCritical && `has the unknown critical extension ${ca.unknownCritical}`;
}

/** A date as messages give it. */
export function dayOf(date: Date): string {
  return date.toISOString().slice(0, 10);
}

function readOid(node: Asn1 | undefined): string {
  return asn1.derToOid(content(node));
}

function readTime(node: Asn1): Date | undefined {
  const date = node.type === UTC_TIME ? asn1.utcTimeToDate(content(node)) : asn1.generalizedTimeToDate(content(node));
  return Number.isNaN(date.getTime()) ? undefined : date;
}

/** Who signs a certificate. */
export interface Issuer {
  readonly subject: Asn1;
  readonly keyId: string;
  readonly keyKind: KeyKind;
  readonly key: CryptoKey;
}

export interface CertificateRequest {
  readonly subject: Asn1;
  readonly publicKey: Uint8Array<ArrayBuffer>;
  readonly notBefore: Date;
  readonly notAfter: Date;
  /** A server's DNS names, and its addresses as bytes. Without them the certificate is a CA's. */
  readonly serverNames?: readonly (string | Uint8Array)[];
}

/** A distinguished name with only a common name, which must be ASCII. */
export function distinguishedName(commonName: string): Asn1 {
  return sequence(asn1.create(UNIVERSAL, SET, true, [sequence(oid(COMMON_NAME), primitive(UTF8_STRING, commonName))]));
}

/** An identifier for a public key (RFC 7093, section 2). */
export async function keyIdOf(publicKey: Uint8Array<ArrayBuffer>): Promise<string> {
  return toLatin1(new Uint8Array(await crypto.subtle.digest("SHA-256", publicKey), 0, 20));
}

/** Builds and signs a certificate, and gives its DER. */
export async function signCertificate(request: CertificateRequest, issuer: Issuer): Promise<Uint8Array> {
  const { algorithm, signatureOid } = issuer.keyKind;
  const elliptic = algorithm.name === "ECDSA";
  const signatureAlgorithm = sequence(oid(signatureOid), ...(elliptic ? [] : [primitive(NULL, "")]));
  const extensions = sequence(
    ...purposeExtensions(request.serverNames),
    extension(SUBJECT_KEY_ID, primitive(OCTET_STRING, await keyIdOf(request.publicKey))),
    extension(AUTHORITY_KEY_ID, sequence(tagged(0, issuer.keyId))),
  );
  const toBeSigned = sequence(
    tagged(0, [primitive(INTEGER, "\x02")]),
    unsigned(crypto.getRandomValues(new Uint8Array(16))),
    signatureAlgorithm,
    issuer.subject,
    sequence(time(request.notBefore), time(request.notAfter)),
    request.subject,
    decode(toLatin1(request.publicKey)),
    tagged(3, [extensions]),
  );
  const raw = new Uint8Array(await crypto.subtle.sign(algorithm, issuer.key, fromLatin1(encode(toBeSigned))));
  // Web Crypto gives an ECDSA signature as two numbers side by side; X.509 wants a sequence (RFC 3279).
  const half = raw.length / 2;
  const signature = elliptic
    ? encode(sequence(unsigned(raw.subarray(0, half)), unsigned(raw.subarray(half))))
    : toLatin1(raw);
  return fromLatin1(encode(sequence(toBeSigned, signatureAlgorithm, primitive(BIT_STRING, `\0${signature}`))));
}

function purposeExtensions(serverNames: CertificateRequest["serverNames"]): Asn1[] {
  if (!serverNames) {
    return [
      extension(BASIC_CONSTRAINTS, sequence(TRUE, primitive(INTEGER, "\0")), TRUE),
      extension(KEY_USAGE, primitive(BIT_STRING, "\x01\x06"), TRUE), // keyCertSign, cRLSign
    ];
  }
  const names = serverNames.map((name) =>
    typeof name === "string" ? tagged(DNS_NAME, name) : tagged(IP_ADDRESS, toLatin1(name))
  );
  return [
    extension(BASIC_CONSTRAINTS, sequence(), TRUE),
    extension(KEY_USAGE, primitive(BIT_STRING, "\x07\x80"), TRUE), // digitalSignature
    extension(EXTENDED_KEY_USAGE, sequence(oid(SERVER_AUTH))),
    extension(SUBJECT_ALT_NAME, sequence(...names)),
  ];
}

function extension(id: string, value: Asn1, ...critical: Asn1[]): Asn1 {
  return sequence(oid(id), ...critical, primitive(OCTET_STRING, encode(value)));
}

/** A big-endian number as the shortest positive INTEGER. */
function unsigned(bytes: Uint8Array): Asn1 {
  const digits = toLatin1(bytes).replace(/^\0+(?=.)/s, "");
  return primitive(INTEGER, digits.charCodeAt(0) < 0x80 ? digits : `\0${digits}`);
}

function time(date: Date): Asn1 {
  return date.getUTCFullYear() < 2050
    ? primitive(UTC_TIME, asn1.dateToUtcTime(date))
    : primitive(GENERALIZED_TIME, asn1.dateToGeneralizedTime(date));
}
