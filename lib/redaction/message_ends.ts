/** How a stream of messages says how long each is: by 4 bytes at `offset`, which count from byte `from` on. */
interface Prefix {
  readonly offset: number;
  readonly from: number;
}

const PREFIXES: readonly (readonly [RegExp, Prefix])[] = [
  [/^application\/(?:grpc(?:-web)?(?:$|[+;])|connect\+)/i, { offset: 1, from: 5 }],
  [/^application\/vnd\.amazon\.eventstream/i, { offset: 0, from: 0 }],
];

/** Follows the length prefixes of gRPC and its like, to tell where a sender may stop and wait for an answer. */
export class MessageEnds {
  readonly #prefix: Prefix;
  /** How much of the current prefix has been seen, and the length that it has given so far. */
  #seen = 0;
  #length = 0;
  #remaining = 0;

  private constructor(prefix: Prefix) {
    this.#prefix = prefix;
  }

  /** Undefined for a type of content that is not a stream of such messages. */
  static of(contentType: string = ""): MessageEnds | undefined {
    const prefix = PREFIXES.find(([type]) => type.test(contentType))?.[1];
    return prefix && new MessageEnds(prefix);
  }

  /** Takes the next bytes, and tells whether a message ends with them. */
  endsWith(bytes: Uint8Array): boolean {
    const { offset, from } = this.#prefix;
    for (let at = 0; at < bytes.length;) {
      if (this.#remaining > 0) {
        const count = Math.min(this.#remaining, bytes.length - at);
        this.#remaining -= count;
        at += count;
        continue;
      }
      if (this.#seen >= offset) this.#length = this.#length * 256 + bytes[at]!;
      at++;
      if (++this.#seen < offset + 4) continue;
      this.#remaining = Math.max(0, from + this.#length - this.#seen);
      this.#seen = this.#length = 0;
    }
    return this.#seen === 0 && this.#remaining === 0;
  }
}
