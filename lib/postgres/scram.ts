// The client's side of SCRAM-SHA-256 (RFC 5802 and 7677), without channel binding.

import saslprep from "@mongodb-js/saslprep";
import { equalBytes, utf8 } from "../base/bytes.ts";
import type { Secret } from "../secrets/secret.ts";
import { PostgresError, SQLSTATE } from "./errors.ts";
import { violation } from "./messages.ts";

export const MECHANISM = "SCRAM-SHA-256";

// The server picks the count, so a hostile one could keep a core busy. PostgreSQL's default is 4,096.
const MAX_ITERATIONS = 1_000_000;

type Bytes = Uint8Array<ArrayBuffer>;

interface Keys {
  readonly client: Bytes;
  readonly stored: Bytes;
  readonly server: Bytes;
}

/** The keys last derived from each password. The salt changes only when the password is set. */
const derived = new WeakMap<Secret, { readonly id: string; readonly keys: Promise<Keys> }>();

/** One SCRAM exchange. */
export class Scram {
  readonly #nonce: string;
  readonly #firstBare: string;
  #serverSignature: Bytes | undefined;

  /** PostgreSQL takes the user from the start-up packet, and ignores the one here. */
  constructor(nonce: string = crypto.getRandomValues(new Uint8Array(18)).toBase64(), user: string = "") {
    this.#nonce = nonce;
    this.#firstBare = `n=${user},r=${nonce}`;
  }

  get clientFirst(): string {
    return `n,,${this.#firstBare}`;
  }

  async clientFinal(password: Secret, serverFirst: string): Promise<string> {
    const [, nonce = "", salt = "", count] =
      /^r=([!-+\--~]+),s=([A-Za-z0-9+/]+=*),i=([1-9]\d*)(?:,|$)/.exec(serverFirst) ?? [];
    if (!nonce.startsWith(this.#nonce) || nonce === this.#nonce || salt.length % 4 !== 0 || salt.endsWith("===")) {
      throw violation("the server's SCRAM challenge is malformed");
    }
    if (Number(count) > MAX_ITERATIONS) {
      const message = `the server asks for more than ${MAX_ITERATIONS} SCRAM iterations`;
      throw new PostgresError(SQLSTATE.notSupported, message, "Lower scram_iterations and set the password again.");
    }
    const id = `${salt} ${count}`;
    if (derived.get(password)?.id !== id) {
      derived.set(password, { id, keys: deriveKeys(prepare(password), Uint8Array.fromBase64(salt), Number(count)) });
    }
    const keys = await derived.get(password)!.keys;

    const withoutProof = `c=biws,r=${nonce}`;
    const transcript = `${this.#firstBare},${serverFirst},${withoutProof}`;
    const signature = await hmac(keys.stored, transcript);
    this.#serverSignature = await hmac(keys.server, transcript);
    return `${withoutProof},p=${keys.client.map((byte, i) => byte ^ signature[i]!).toBase64()}`;
  }

  /** Throws unless the server has proved that it knows the password too. */
  verify(serverFinal: string): void {
    const expected = this.#serverSignature && utf8(`v=${this.#serverSignature.toBase64()}`);
    if (expected && equalBytes(utf8(serverFinal.split(",")[0]!), expected)) return;
    throw unproven();
  }
}

export function unproven(): PostgresError {
  const fix = "Check that `upstream` names the real server.";
  return new PostgresError(SQLSTATE.notAuthorised, "the server did not prove that it knows the password", fix);
}

/** Applies SASLprep. As in PostgreSQL, a password that it refuses is used as it is. */
function prepare(password: Secret): Bytes {
  const bytes = password.reveal();
  try {
    if (bytes.some((byte) => byte >= 0x80)) {
      return utf8(
        mapAndCheck(new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes)).normalize("NFKC"),
      );
    }
  } catch { /* Not UTF-8, or it holds a prohibited character or nothing but ignored ones. */ }
  return new Uint8Array(bytes);
}

/**
 * SASLprep less its normalising. PostgreSQL looks for prohibited characters before it normalises, and the RFC after.
 * The library follows the RFC and does not export its tables, so that step is switched off for this one call.
 */
function mapAndCheck(text: string): string {
  const { normalize } = String.prototype;
  String.prototype.normalize = String.prototype.toString;
  try {
    return saslprep(text);
  } finally {
    String.prototype.normalize = normalize;
  }
}

async function deriveKeys(password: Bytes, salt: Bytes, iterations: number): Promise<Keys> {
  const base = await crypto.subtle.importKey("raw", password, "PBKDF2", false, ["deriveBits"]);
  const salted = new Uint8Array(
    await crypto.subtle.deriveBits({ name: "PBKDF2", hash: "SHA-256", salt, iterations }, base, 256),
  );
  const client = await hmac(salted, "Client Key");
  const stored = new Uint8Array(await crypto.subtle.digest("SHA-256", client));
  return { client, stored, server: await hmac(salted, "Server Key") };
}

async function hmac(key: Bytes, text: string): Promise<Bytes> {
  const imported = await crypto.subtle.importKey("raw", key, { name: "HMAC", hash: "SHA-256" }, false, ["sign"]);
  return new Uint8Array(await crypto.subtle.sign("HMAC", imported, utf8(text)));
}
