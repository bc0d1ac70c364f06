import { fromUtf8 } from "../../base/bytes.ts";
import { isDummy } from "../../config/placeholder.ts";
import { isTable } from "../../config/schema.ts";
import type { SecretRef } from "../../config/types/secret_ref.ts";
import type { SecretReader } from "../../secrets/cache/reader.ts";
import type { SecretCheck, SecretResolver } from "../../secrets/resolver.ts";
import { type Secret, SecretError } from "../../secrets/secret.ts";

const FORMATS = "Store KEY_ID:SECRET_KEY, or use the JSON that `aws configure export-credentials` prints.";
const KEY_ID = /^[\w.@+=-]+$/;
const PRINTABLE = /^[!-~]+$/;
const TIMESTAMP = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d(?:\.\d+)?)(?:Z|UTC|([+-]\d\d):?(\d\d))$/i;

/** An access key. Every part is printable ASCII, so it can stand in a header. */
export interface AwsKeys {
  readonly id: string;
  readonly secretKey: string;
  readonly sessionToken?: string;
  /** On the wall clock, in ms. */
  readonly expiresAt?: number;
}

/** Reads `credential_process` JSON or `KEY_ID:SECRET_KEY`. Throws a `SecretError` that quotes none of it. */
export function parseAwsKeys(secret: Secret): AwsKeys {
  const text = fromUtf8(secret.reveal()).trim();
  const keys = text.startsWith("{") ? fromJson(text) : fromPair(text);
  if (isDummy(keys.id)) {
    throw new SecretError("the secret holds Cordon's dummy AWS keys", "Give the secret's source the real ones.");
  }
  return keys;
}

/** The reader of a secret that holds AWS keys. It keeps temporary ones, and renews them ahead of their expiry. */
export function awsKeysReader(secrets: SecretResolver, ref: SecretRef): SecretReader {
  return secrets.reader(ref, expiryOf);
}

/** The check of such a secret. */
export function awsKeysCheck(ref: SecretRef): Omit<SecretCheck, "owner"> {
  return { ref, accept: parseAwsKeys, expiresAt: expiryOf };
}

function expiryOf(secret: Secret): number | undefined {
  const keys = parseAwsKeys(secret);
  requireUnexpired(keys, Date.now());
  return keys.expiresAt;
}

/** Throws a `SecretError` for keys that have run out by `now`. */
export function requireUnexpired({ expiresAt = Infinity }: AwsKeys, now: number): void {
  if (now < expiresAt) return;
  const fix = "Log in again, as with `aws sso login`, or store new keys.";
  throw new SecretError(`the AWS keys expired at ${new Date(expiresAt).toISOString()}`, fix);
}

function fromPair(text: string): AwsKeys {
  const [id = "", secretKey = "", ...rest] = text.split(":");
  if (KEY_ID.test(id) && PRINTABLE.test(secretKey) && rest.length === 0) return { id, secretKey };
  throw new SecretError("the secret is not a pair of AWS keys", FORMATS);
}

function fromJson(text: string): AwsKeys {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch { /* The parser's message would quote the secret. */ }
  if (!isTable(json)) throw new SecretError("the secret is not well-formed JSON", FORMATS);
  const { Version = 1, AccessKeyId, SecretAccessKey, SessionToken, Expiration } = json;
  if (Version !== 1 && Version !== "1") throw malformed("Version");
  return {
    id: member("AccessKeyId", AccessKeyId, KEY_ID),
    secretKey: member("SecretAccessKey", SecretAccessKey, PRINTABLE),
    sessionToken: SessionToken ? member("SessionToken", SessionToken, PRINTABLE) : undefined,
    expiresAt: (Expiration ?? "") === "" ? undefined : timeOf(member("Expiration", Expiration, TIMESTAMP)),
  };
}

function member(name: string, value: unknown, pattern: RegExp): string {
  if (typeof value === "string" && pattern.test(value)) return value;
  throw malformed(name);
}

function timeOf(timestamp: string): number {
  const [, date, time, hours = "+00", minutes = "00"] = TIMESTAMP.exec(timestamp)!;
  const ms = Date.parse(`${date}T${time}${hours}:${minutes}`);
  if (Number.isNaN(ms)) throw malformed("Expiration");
  return ms;
}

function malformed(name: string): SecretError {
  return new SecretError(`the secret's JSON has no valid ${name}`, FORMATS);
}
