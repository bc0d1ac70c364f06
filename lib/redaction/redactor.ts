import { concat, EMPTY } from "../base/bytes.ts";
import type { MessageEnds } from "./message_ends.ts";
import { MASK, type SecretPatterns } from "./secret_patterns.ts";

/** Which bytes of a piece of a body are what, as flat pairs of start and end offsets. All others are left alone. */
export interface Layout {
  /** The content, across whose gaps a match may run. */
  readonly content: readonly number[];
  /** Other text that the sender chose, each span of which is searched by itself. */
  readonly notes: readonly number[];
}

/** For a body that is a stream of messages, after each of which the sender may pause. */
export interface Messages {
  readonly ends: MessageEnds;
  /** The longest possible start of a match that is sent anyway at a message's end. The rest of it is still masked. */
  readonly maxReleased: number;
}

/**
 * Masks a credential in one body as it streams past. It works on the bytes as framed, so chunk sizes stay as sent,
 * and it holds back only a tail that could be the start of a match.
 */
export class Redactor {
  readonly #patterns: SecretPatterns;
  readonly #messages: Messages | undefined;
  /** The tail that is held back, not yet masked, and the spans of it that are content. */
  #held: Uint8Array = EMPTY;
  #heldContent: readonly number[] = [];
  /** How much of the held content belongs to a match whose start has already gone out. */
  #owed = 0;
  /** How much of the tail has been sent, because a message ended there. */
  #released = 0;

  constructor(patterns: SecretPatterns, messages?: Messages) {
    this.#patterns = patterns;
    this.#messages = messages;
  }

  /** Like `push`, for bytes that are all content. */
  pushContent(content: Uint8Array, last: boolean): Uint8Array {
    return this.push(content, { content: [0, content.length], notes: [] }, last);
  }

  /** Takes the next framed bytes, which it may change, and gives those that are safe to send. */
  push(input: Uint8Array, scan: Layout, last: boolean): Uint8Array {
    for (let i = 0; i < scan.notes.length; i += 2) {
      if (scan.notes[i] !== scan.notes[i + 1]) this.#patterns.mask(input.subarray(scan.notes[i], scan.notes[i + 1]));
    }
    const held = this.#held;
    const framed = held.length === 0 ? input : concat([held, input]);
    const spans = held.length === 0
      ? scan.content
      : [...this.#heldContent, ...scan.content.map((at) => at + held.length)];
    const content = gather(framed, spans);

    const matches = this.#patterns.find(content);
    if (this.#owed > 0) matches.push(0, this.#owed);
    const tail = last ? content.length : this.#patterns.openTail(content);
    this.#owed = 0;
    for (let i = 0; i < matches.length; i += 2) {
      const [start, end] = [matches[i]!, matches[i + 1]!];
      mask(framed, locate(spans, start, Math.min(end, tail)));
      if (start <= tail) this.#owed = Math.max(this.#owed, end - tail);
    }
    const messageEnds = this.#messages?.ends.endsWith(gather(input, scan.content));
    const sent = this.#released;
    if (tail === content.length) {
      [this.#held, this.#released] = [EMPTY, 0];
      return sent === 0 ? framed : framed.subarray(sent);
    }

    const heldSpans = locate(spans, tail, content.length);
    const cut = heldSpans[0]!;
    this.#held = concat([framed.subarray(cut)]);
    this.#heldContent = heldSpans.map((at) => at - cut);
    const release = messageEnds && content.length - tail <= this.#messages!.maxReleased;
    for (let i = 0; release && i < matches.length; i += 2) mask(framed, locate(spans, matches[i]!, matches[i + 1]!));
    const safe = release ? framed.length : Math.max(cut, sent);
    this.#released = safe - cut;
    return framed.subarray(sent, safe);
  }
}

function mask(framed: Uint8Array, spans: readonly number[]): void {
  for (let i = 0; i < spans.length; i += 2) framed.fill(MASK, spans[i], spans[i + 1]);
}

/** Where a range of the gathered content stands among the framed bytes, as spans. */
function locate(spans: readonly number[], start: number, end: number): number[] {
  const found: number[] = [];
  for (let i = 0, before = 0; i < spans.length && before < end; i += 2) {
    const size = spans[i + 1]! - spans[i]!;
    const [from, to] = [Math.max(start - before, 0), Math.min(end - before, size)];
    if (from < to) found.push(spans[i]! + from, spans[i]! + to);
    before += size;
  }
  return found;
}

/** The bytes in the spans, side by side. */
export function gather(framed: Uint8Array, spans: readonly number[]): Uint8Array {
  if (spans.length === 2) return spans[1]! - spans[0]! === framed.length ? framed : framed.subarray(spans[0], spans[1]);
  const parts: Uint8Array[] = [];
  for (let i = 0; i < spans.length; i += 2) parts.push(framed.subarray(spans[i], spans[i + 1]));
  return concat(parts);
}
