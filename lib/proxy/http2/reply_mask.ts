import { codingsOf, namesMessageCoding } from "../../http/content_coding.ts";
import { type Field, valueOf } from "../../http/fields.ts";
import type { PackedField } from "../../http2/hpack.ts";
import { MessageEnds } from "../../redaction/message_ends.ts";
import { Redactor } from "../../redaction/redactor.ts";
import type { SecretPatterns } from "../../redaction/secret_patterns.ts";
import { unsearchable } from "../refusal_for.ts";

/** Masks a credential in the reply on one stream. */
export class ReplyMask {
  readonly #patterns: SecretPatterns;
  #redactor: Redactor | undefined;

  constructor(patterns: SecretPatterns) {
    this.#patterns = patterns;
  }

  /** Hears of the final head. Throws a `Refusal` if its body could not be searched. */
  expectBody(fields: readonly Field[]): void {
    // A client need not refuse a malformed name, as it should.
    const named = fields.map(({ name, value }) => ({ name: name.trim().toLowerCase(), value }));
    const encoded = codingsOf(named).length > 0 || valueOf(named, "transfer-encoding") !== undefined;
    if (encoded || named.some(namesMessageCoding)) throw unsearchable();
    const ends = MessageEnds.of(valueOf(named, "content-type"));
    // Nothing is held past a message's end, or a two-way call could wait for ever.
    this.#redactor = new Redactor(this.#patterns, ends && { ends, maxReleased: Infinity });
  }

  fields(fields: readonly PackedField[]): PackedField[] {
    return fields.map((field) => {
      const name = this.#patterns.maskText(field.name);
      const text = this.#patterns.maskText(field.value);
      const value = name.endsWith("-bin") ? this.#maskBase64(text) : text;
      return name === field.name && value === field.value ? field : { name, value };
    });
  }

  /** The content that is safe to send. */
  content(content: Uint8Array, last: boolean): Uint8Array {
    return this.#redactor!.pushContent(content, last);
  }

  /** gRPC's binary fields, among them the details of an error. */
  #maskBase64(value: string): string {
    return value.replace(/[A-Za-z0-9+/]+/g, (encoded) => {
      const bytes = atob(encoded.length % 4 === 1 ? encoded.slice(0, -1) : encoded);
      const masked = this.#patterns.maskText(bytes);
      return masked === bytes ? encoded : btoa(masked).replace(/=+$/, "");
    });
  }
}
