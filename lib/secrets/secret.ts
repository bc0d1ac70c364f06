import { equalBytes } from "../base/bytes.ts";
import { CordonError } from "../base/errors.ts";

const REDACTED = "[redacted]";
const FNV_PRIME = 0x01000193;
export const CHECKSUM_SEED = crypto.getRandomValues(new Int32Array(1))[0]!;

export function checksumStep(sum: number, byte: number): number {
  return Math.imul(sum ^ byte, FNV_PRIME);
}

/** The largest secret, in bytes. */
export const MAX_SECRET = 64 * 1024;

/** A credential's bytes. It prints as `[redacted]` by every route, and is zeroed on dispose. */
export class Secret implements Disposable {
  #bytes: Uint8Array | undefined;
  readonly #checksum: number;

  /** Takes over `bytes`, which the caller must not use again. */
  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
    this.#checksum = bytes.reduce(checksumStep, CHECKSUM_SEED);
  }

  /** The bytes themselves. Search for this name to find every place that sees a value. */
  reveal(): Uint8Array {
    if (!this.#bytes) throw new Error("the secret was already disposed");
    return this.#bytes;
  }

  equals(other: Secret): boolean {
    return equalBytes(this.reveal(), other.reveal());
  }

  /** Tells a rotation even after dispose. It goes by a 32-bit checksum, so it must not decide who gets access. */
  sameValueAs(other: Secret): boolean {
    return this.#checksum === other.#checksum;
  }

  toString(): string {
    return REDACTED;
  }

  toJSON(): string {
    return REDACTED;
  }

  [Symbol.for("Deno.customInspect")](): string {
    return REDACTED;
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return REDACTED;
  }

  [Symbol.dispose](): void {
    this.#bytes?.fill(0);
    this.#bytes = undefined;
  }
}

export type SecretErrorOptions = Partial<Pick<SecretError, "detail" | "rateLimited" | "wholeSource">>;

/** A secret that could not be had. The message may go to a client, so it names no vault, item or path. */
export class SecretError extends CordonError {
  /** What the source itself said, for the terminal and the log. */
  readonly detail: string | undefined;
  /** Whether asking again soon would make matters worse. */
  readonly rateLimited: boolean;
  /** Whether the source's other secrets would fail alike, as they do when a prompt is dismissed. */
  readonly wholeSource: boolean;

  constructor(message: string, fix: string, options: SecretErrorOptions = {}) {
    super(message, fix);
    this.detail = options.detail || undefined;
    this.rateLimited = options.rateLimited ?? false;
    this.wholeSource = options.wholeSource ?? this.rateLimited;
  }
}
