// A server that was sent the password could quote it, in any message of the login.

import { fromLatin1, fromUtf8, toLatin1, utf8 } from "../base/bytes.ts";
import { SecretPatterns } from "../redaction/secret_patterns.ts";
import type { Secret } from "../secrets/secret.ts";
import type { Message } from "./messages.ts";

/** Settings whose few possible values clients act on. A short password would match them by chance. */
const STANDARD_SETTING =
  /^(?:server_\w+|client_encoding|DateStyle|IntervalStyle|TimeZone|integer_datetimes|standard_conforming_strings|is_superuser|in_hot_standby|default_transaction_read_only|scram_iterations)\0/;

/** Hides one password in what a server says during a login. */
export class PasswordMask {
  readonly #password: string;
  /** Undefined for a password that is too short to search for everywhere. */
  readonly #patterns: SecretPatterns | undefined;
  readonly #inStartup: boolean;

  constructor(password: Secret, startup: Uint8Array) {
    this.#password = toLatin1(password.reveal());
    this.#patterns = SecretPatterns.of(this.#password);
    this.#inStartup = toLatin1(startup).includes(this.#password);
  }

  /** The message, whole and of the same length, with `*` for each byte of the password. */
  message({ type, raw }: Message): Uint8Array {
    // The server repeats the user's name and the client's own settings. Stars there would give the password away.
    if (type === "S" && this.#inStartup) return raw;
    const masked = raw.slice();
    const body = masked.subarray(5);
    masked.set(fromLatin1(this.#maskFreeText(type, toLatin1(body))), 5);
    this.#patterns?.mask(body);
    return masked;
  }

  /** Words for an error, which is logged too. */
  text(words: string): string {
    const marked = words.replaceAll(fromUtf8(fromLatin1(this.#password)), "[redacted]");
    return this.#patterns ? fromUtf8(this.#patterns.mask(utf8(marked))) : marked;
  }

  #maskFreeText(type: string, body: string): string {
    const starred = (text: string): string => text.replaceAll(this.#password, "*".repeat(this.#password.length));
    // A notice's fields each begin with a letter. Its severity and its code are not free text.
    if (type === "N") {
      return body.replace(/([^\0])([^\0]*)/g, (all, tag, text) => "SVC".includes(tag) ? all : tag + starred(text));
    }
    return type === "S" && !STANDARD_SETTING.test(body) ? body.replace(/(?<=\0).*/s, starred) : body;
  }
}
