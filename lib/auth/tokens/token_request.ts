// Asking a server for a token, and reading its answer.

import { fromUtf8 } from "../../base/bytes.ts";
import { CordonError } from "../../base/errors.ts";
import { VERSION } from "../../base/version.ts";
import { isTable, type RawTable } from "../../config/schema.ts";
import { parseObject } from "../../config/json.ts";
import { type Post, post } from "../../http/client.ts";
import { makeField, valueOf } from "../../http/fields.ts";
import { SecretError } from "../../secrets/secret.ts";
import type { AuthContext } from "../auth_type.ts";

const TIMEOUT_MS = 30_000;

/** An access token, and how long it is good for. */
export interface Token {
  readonly value: string;
  readonly lifetimeMs: number;
}

export interface TokenReply {
  readonly status: number;
  /** Empty if the body is not a JSON object. */
  readonly content: RawTable;
  /** The time by the server's clock, against which its dates are read. */
  readonly now: number;
}

/** Gives whatever the server answers. Throws a `SecretError` if it does not. */
export async function requestToken(
  { dialer, signal }: AuthContext,
  { url, fields, body }: Pick<Post, "url" | "fields" | "body">,
): Promise<TokenReply> {
  const usual = [makeField("Accept", "application/json"), makeField("User-Agent", `cordon/${VERSION}`)];
  try {
    const reply = await post(dialer, { url, fields: [...fields, ...usual], body, timeoutMs: TIMEOUT_MS, signal });
    const now = Date.parse(valueOf(reply.fields, "date") ?? "") || Date.now();
    return { status: reply.status, content: parseObject(fromUtf8(reply.body)), now };
  } catch (error) {
    if (!(error instanceof CordonError)) throw error;
    throw new SecretError(`the token request failed: ${error.message}`, error.fix ?? "Run `cordon doctor`.");
  }
}

/** Whether a value from a reply can go into a header as a token. */
export function isToken(value: unknown): value is string {
  return typeof value === "string" && /^[!-~]{1,16384}$/.test(value);
}

/** The reply's error code (RFC 6749, section 5.2), if it looks like one and repeats none of the secrets `sent`. */
export function errorCodeOf({ content: { error } }: TokenReply, sent: readonly string[]): string | undefined {
  const code = isTable(error) ? error.code : error;
  if (typeof code !== "string" || !/^[a-z]{1,20}(?:[_.-][a-z]{1,20}){0,5}$/i.test(code)) return undefined;
  return sent.some((secret) => secret.includes(code) || code.includes(secret)) ? undefined : code;
}

/** The failure for a reply with no token. It holds the status and `code` alone: the rest may echo a secret. */
export function refusedToken({ status }: TokenReply, { code, fix }: { code?: string; fix: string }): SecretError {
  const answer = code ? ` (${code})` : status < 300 ? " with no usable token" : "";
  const advice = status === 429 || status >= 500
    ? "Try again later."
    : status >= 300 && status < 400
    ? "Cordon follows no redirect with a secret, so give the route the final URL."
    : fix;
  return new SecretError(`the token server answered ${status}${answer}`, advice, { rateLimited: status === 429 });
}
