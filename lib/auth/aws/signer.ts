// AWS Signature Version 4. All text holds one character per byte.

import type { Field } from "../../http/fields.ts";
import type { Parameter } from "../../http/form.ts";
import { percentDecode, percentEncode } from "../../http/target.ts";
import { hmac, repeatedHmac, sha256Hex } from "./digest.ts";
import { type AwsKeys, requireUnexpired } from "./keys.ts";

export const ALGORITHM = "AWS4-HMAC-SHA256";
/** The SHA-256 of no bytes. */
export const EMPTY_HASH = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855";

/** Where a signature is good. */
export interface Scope {
  readonly region: string;
  readonly service: string;
}

/** What a signature covers. */
export interface Signable {
  readonly scope: Scope;
  readonly method: string;
  /** As it is sent. */
  readonly path: string;
  readonly parameters: readonly Parameter[];
  /** Only those to sign, among them Host. */
  readonly fields: readonly Field[];
  /** The body's SHA-256 in hex, or a word such as UNSIGNED-PAYLOAD. */
  readonly payloadHash: string;
}

/** Signs with one set of keys. Each method takes the wall clock's time, and throws a `SecretError` if they expired. */
export class Signer {
  readonly #keys: AwsKeys;
  /** Today's signing keys, ready for use, by scope. The config bounds their number. */
  readonly #signingKeys = new Map<string, (text: string) => string>();
  #second = NaN;
  #stamp = "";

  constructor(keys: AwsKeys) {
    this.#keys = keys;
  }

  /** The fields to add to a request: its date, any session token, and Authorization. */
  authorize(request: Signable, now: number): Field[] {
    const { id, sessionToken } = this.#keys;
    const stamp = this.#stampAt(now);
    const added: Field[] = [{ name: "x-amz-date", value: stamp }];
    if (sessionToken) added.push({ name: "x-amz-security-token", value: sessionToken });
    const headers = canonicalHeaders([...request.fields, ...added]);
    const scope = scopeText(stamp, request.scope);
    const signature = this.#sign(request, { stamp, scope, headers, query: canonicalQuery(request.parameters) });
    const value = `${ALGORITHM} Credential=${id}/${scope}, SignedHeaders=${headers.names}, Signature=${signature}`;
    return [...added, { name: "authorization", value }];
  }

  /** The whole query of a presigned URL that is good for `seconds`. */
  presign(request: Signable, now: number, seconds: number): string {
    const { id, sessionToken } = this.#keys;
    const stamp = this.#stampAt(now);
    const headers = canonicalHeaders(request.fields);
    const scope = scopeText(stamp, request.scope);
    const query = canonicalQuery([
      ...request.parameters,
      ["X-Amz-Algorithm", ALGORITHM],
      ["X-Amz-Credential", `${id}/${scope}`],
      ["X-Amz-Date", stamp],
      ["X-Amz-Expires", String(seconds)],
      ["X-Amz-SignedHeaders", headers.names],
      ...sessionToken ? [["X-Amz-Security-Token", sessionToken] as const] : [],
    ]);
    return `${query}&X-Amz-Signature=${this.#sign(request, { stamp, scope, headers, query })}`;
  }

  #sign(
    { method, path, scope: { service }, payloadHash }: Signable,
    { stamp, scope, headers, query }: { stamp: string; scope: string; headers: CanonicalHeaders; query: string },
  ): string {
    const canonical = `${method}\n${
      canonicalPath(path, service)
    }\n${query}\n${headers.lines}\n${headers.names}\n${payloadHash}`;
    const text = `${ALGORITHM}\n${stamp}\n${scope}\n${sha256Hex(canonical)}`;
    let sign = this.#signingKeys.get(scope);
    if (!sign) this.#signingKeys.set(scope, sign = repeatedHmac(signingKey(this.#keys, scope), text.length));
    return sign(text);
  }

  /** A time as a signature writes it, such as 20260131T235959Z. */
  #stampAt(now: number): string {
    requireUnexpired(this.#keys, now);
    const second = Math.floor(now / 1000);
    if (second !== this.#second) {
      const stamp = new Date(now).toISOString().replace(/[-:]|\.\d+/g, "");
      if (!this.#stamp.startsWith(stamp.slice(0, 8))) this.#signingKeys.clear();
      [this.#second, this.#stamp] = [second, stamp];
    }
    return this.#stamp;
  }
}

/** Whether a service follows S3's rules: a path is an object's exact name, and a presigned body is not hashed. */
export function signsLikeS3(service: string): boolean {
  return service === "s3" || service === "s3-object-lambda" || service === "s3-outposts";
}

function signingKey({ secretKey }: AwsKeys, scope: string): Uint8Array {
  const [date, ...rest] = scope.split("/");
  return rest.reduce(hmac, hmac(`AWS4${secretKey}`, date!));
}

function scopeText(stamp: string, { region, service }: Scope): string {
  return `${stamp.slice(0, 8)}/${region}/${service}/aws4_request`;
}

/** S3 encodes a path once. Other services resolve its dot segments and doubled slashes, and encode it a second time. */
function canonicalPath(path: string, service: string): string {
  if (signsLikeS3(service)) {
    return path.replace(/%[0-9a-f]{2}|[^\w.~/-]/gi, (part) => percentEncode(percentDecode(part)));
  }
  const segments = resolvedSegments(path).map(percentEncode);
  return `/${segments.join("/")}${segments.length > 0 && path.endsWith("/") ? "/" : ""}`;
}

/** A path's segments, without empty ones and with dot segments resolved. */
export function resolvedSegments(path: string): string[] {
  const segments: string[] = [];
  for (const segment of path.split("/")) {
    if (segment === "..") segments.pop();
    else if (segment !== "" && segment !== ".") segments.push(segment);
  }
  return segments;
}

/** A query in the one spelling and order that a signature covers. */
export function canonicalQuery(parameters: readonly Parameter[]): string {
  return parameters.map(([name, value]) => [percentEncode(name), percentEncode(value)] as const)
    .sort((a, b) => compare(a[0], b[0]) || compare(a[1], b[1]))
    .map(([name, value]) => `${name}=${value}`).join("&");
}

function compare(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

interface CanonicalHeaders {
  readonly lines: string;
  readonly names: string;
}

function canonicalHeaders(fields: readonly Field[]): CanonicalHeaders {
  const values = new Map<string, string>();
  for (const { name, value } of fields) {
    const earlier = values.get(name);
    const folded = value.includes("  ") || value.includes("\t") ? value.replace(/[ \t]+/g, " ") : value;
    values.set(name, earlier === undefined ? folded : `${earlier},${folded}`);
  }
  const names = [...values.keys()].sort();
  let lines = "";
  for (const name of names) lines += `${name}:${values.get(name)}\n`;
  return { lines, names: names.join(";") };
}
