// Recognises secrets in text by their length and checksum, so that none has to be kept or read again for it.

import { fromUtf8, utf8 } from "../base/bytes.ts";
import type { SecretRef } from "../config/types/secret_ref.ts";
import { CHECKSUM_SEED, checksumStep } from "./secret.ts";

// A shorter value would match by chance, and a longer one would make the search slow.
const MIN_LENGTH = 8;
export const MAX_MASKED = 256;

/** It is never stored or shown. Each process has a seed of its own. */
export interface Fingerprint {
  readonly length: number;
  readonly seed: number;
  readonly checksum: number;
  /** If not, only long runs of text without a space need to be searched. */
  readonly hasSpace: boolean;
}

/** Only of each reference's latest value. */
const known = new Map<string, Fingerprint>();

export function fingerprintOf(bytes: Uint8Array): Fingerprint {
  const checksum = bytes.reduce(checksumStep, CHECKSUM_SEED);
  return { length: bytes.length, seed: CHECKSUM_SEED, checksum, hasSpace: bytes.some((byte) => byte <= 0x20) };
}

export function noteFingerprint(ref: SecretRef, bytes: Uint8Array): void {
  known.set(JSON.stringify(ref), fingerprintOf(bytes));
}

/** Those of the secrets that this process has read. */
export function knownFingerprints(): Fingerprint[] {
  return [...known.values()];
}

/** Replaces each byte of a known secret with `*`, in a short text. */
export function maskKnown(text: string): string {
  const byLength: number[][] = [];
  for (const { length, checksum } of known.values()) {
    if (length >= MIN_LENGTH && length <= MAX_MASKED) (byLength[length] ??= []).push(checksum);
  }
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

/** Where an ASCII secret stands in a text. It skips the insides of words, which makes it quick enough for a file. */
export function copiesIn(text: string, { length, seed, checksum, hasSpace }: Fingerprint): number[] {
  const starts: number[] = [];
  for (const { index, 0: run } of text.matchAll(hasSpace ? /[^]+/g : new RegExp(`(?<![!-~])[!-~]{${length},}`, "g"))) {
    for (let start = index; start + length <= index + run.length; start++) {
      if (isInWord(text.charCodeAt(start - 1)) || isInWord(text.charCodeAt(start + length))) continue;
      let sum = seed;
      for (let at = start; at < start + length; at++) sum = checksumStep(sum, text.charCodeAt(at));
      if (sum === checksum) starts.push(start);
    }
  }
  return starts;
}

/** Whether the code is that of an ASCII letter or digit. */
function isInWord(code: number): boolean {
  return (code >= 0x30 && code <= 0x39) || ((code | 0x20) >= 0x61 && (code | 0x20) <= 0x7a);
}
