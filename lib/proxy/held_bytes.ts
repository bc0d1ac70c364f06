// The one budget for all that is held of messages which cannot go on yet.

import { EMPTY } from "../base/bytes.ts";
import { Refusal } from "../policy/refusal.ts";

export const MAX_HELD = 256 << 20;
let total = 0;

/** Whether there is room for bytes that need not be held. */
export function memoryToSpare(): boolean {
  return total < MAX_HELD / 2;
}

/** One holder's part of the budget. */
export class MemoryShare implements Disposable {
  #size = 0;

  get size(): number {
    return this.#size;
  }

  /** Throws a `Refusal` if the budget has no room. */
  grow(size: number): void {
    if (total + size > MAX_HELD) {
      throw new Refusal("too_many_connections", "too many bodies are held at once", "Try again.");
    }
    total += size;
    this.#size += size;
  }

  shrink(size: number): void {
    total -= size;
    this.#size -= size;
  }

  [Symbol.dispose](): void {
    this.shrink(this.#size);
  }
}

/** A queue of bytes that counts against the budget. The views that it gives stay good. */
export class HeldBytes implements Disposable {
  readonly #share = new MemoryShare();
  #buffer = EMPTY;
  #start = 0;
  #end = 0;

  get size(): number {
    return this.#end - this.#start;
  }

  peek(): Uint8Array {
    return this.#buffer.subarray(this.#start, this.#end);
  }

  /** Copies bytes to the end. Throws a `Refusal` if the budget has no room. */
  push(bytes: Uint8Array): void {
    this.#share.grow(bytes.length);
    if (this.#end + bytes.length > this.#buffer.length) {
      const kept = this.peek();
      this.#buffer = new Uint8Array(2 * kept.length + bytes.length);
      this.#buffer.set(kept);
      [this.#start, this.#end] = [0, kept.length];
    }
    this.#buffer.set(bytes, this.#end);
    this.#end += bytes.length;
  }

  take(count: number = this.size): Uint8Array {
    const bytes = this.#buffer.subarray(this.#start, this.#start += count);
    this.#share.shrink(count);
    if (this.size === 0) [this.#buffer, this.#start, this.#end] = [EMPTY, 0, 0];
    return bytes;
  }

  [Symbol.dispose](): void {
    this.take();
  }
}
