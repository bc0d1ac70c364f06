import { fromUtf8, utf8 } from "../base/bytes.ts";
import type { SecretRef } from "../config/types/secret_ref.ts";
import { CHECKSUM_SEED, checksumStep } from "./secret.ts";

// A shorter value would match by chance, and a longer one would make the search slow.
const [MIN_LENGTH, MAX_LENGTH] = [8, 256];

/** Recognises secrets in text by their length and checksum, so that none has to be kept or read again for it. */
export class Fingerprints {
  /** Only of each reference's latest value. */
  readonly #known = new Map<SecretRef, { readonly length: number; readonly checksum: number }>();

  note(ref: SecretRef, bytes: Uint8Array): void {
    const { length } = bytes;
    if (length < MIN_LENGTH || length > MAX_LENGTH) return;
    this.#known.set(ref, { length, checksum: bytes.reduce(checksumStep, CHECKSUM_SEED) });
  }

  /** Replaces each byte of a secret with `*`. */
  mask(text: string): string {
    const byLength: number[][] = [];
    for (const { length, checksum } of this.#known.values()) (byLength[length] ??= []).push(checksum);
    const bytes = utf8(text);
    let masked: Uint8Array | undefined;
    for (let start = 0; start < bytes.length; start++) {
      const longest = Math.min(byLength.length - 1, bytes.length - start);
      for (let length = 1, sum = CHECKSUM_SEED; length <= longest; length++) {
        sum = checksumStep(sum, bytes[start + length - 1]!);
        if (byLength[length]?.includes(sum)) (masked ??= bytes.slice()).fill(0x2a, start, start + length);
      }
    }
    return masked ? fromUtf8(masked) : text;
  }
}
